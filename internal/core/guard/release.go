package guard

import (
	"github.com/reclaim/reclaim/internal/base/inline"
)

// Release releases any guard.
func (r *Record) Release() {
	inline.Body(func() {
		s := r.Opened().Set
		if r == &s.Home[0] && r.MayVacate() {
			r.Vacate()
		} else {
			r.close()
		}
		if s.CountOut(1) {
			s.End()
		}
		s.Retired.Finish()
	})
}

// ReleaseWith is Release twice over, with finalizers only after both.
func (r *Record) ReleaseWith(t *Record) {
	inline.Body(func() {
		s := r.Opened().Set
		switch first, second := &s.Home[0], &s.Home[1]; {
		case (r == first && t == second || r == second && t == first) && (r.shown.Own()|t.shown.Own())&s.toClose == 0:
			r.Vacate()
			t.Vacate()
		case r == t || t.Opened().Set != s || t.Unused():
			panic("reclaim: ReleaseWith needs two open guards of one handle; a guard was released twice, or is another handle's")
		default:
			r.close()
			t.close()
		}
		if s.CountOut(2) {
			s.End()
		}
		s.Retired.Finish()
	})
}

// MayVacate reports whether the guard is open, and the scheme need not hear of its end.
func (r *Record) MayVacate() bool { return r.shown.Own()&r.Set.toClose == 0 }

// Vacate closes such a guard, if it is at home. The caller counts it out.
func (r *Record) Vacate() {
	r.Target.StoreLight(0)
	r.shown.StoreRelease(unused)
}

func (r *Record) close() {
	r.Reset()
	r.shown.StoreRelease(unused)
	if s := r.Set; r != &s.Home[0] && r != &s.Home[1] {
		r.nextFree, s.free = s.free, r
	}
}

// CountOut counts out guards that were closed, and reports whether End is due.
func (s *Set) CountOut(guards int) bool {
	s.Guards -= guards
	return s.Guards == 0 && s.HooksDue && !s.closesOnLease()
}

// End calls the hooks after the last guard.
func (s *Set) End() {
	if fire(s.hooks.LastGuard); s.Regions == 0 {
		fire(s.hooks.Unpin)
	}
}
