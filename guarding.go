package reclaim

import (
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/guard"
	"github.com/reclaim/reclaim/internal/roster"
)

// This file opens, moves and releases guards, for any type of node. It joins package guard
// to the check of a handle before, and to the freeing of nodes after.

// While no hook is due, a single guard opens and closes without a call. That is more
// code than the inliner allows one function, so its parts are passed to these two. A
// call to a parameter is charged little, and is then inlined too.

func openGuard(a *arena, h *Handle, isQuick func(*arena, *Handle) bool, quickly func(*Handle) *guard.Record, slowly func(*arena, *Handle) *guard.Record) *guard.Record {
	if isQuick(a, h) {
		return quickly(h)
	}
	return slowly(a, h)
}

func releaseGuard(r *guard.Record, quickly func(*guard.Record) bool, slowly func(*guard.Record)) {
	if !quickly(r) {
		slowly(r)
	}
}

func (a *arena) opensQuickly(h *Handle) bool {
	return h != nil && h.member().guards.Guards|h.member().guards.HooksDue == 0 &&
		h.member().guards.Home[0].Arena == &a.Arena && h.member().entry.State() == a.Key.Load()
}

func (h *Handle) openHome() *guard.Record { return h.member().guards.OpenHome() }

func (a *arena) guard(h *Handle) *guard.Record {
	if !a.admits(h) {
		a.refuse(h, false)
	}
	s := &h.member().guards
	if s.Guards != 0 || s.Home[0].Arena != &a.Arena {
		return s.Open(&a.Arena)
	}
	if s.OpenHome(); !s.OpensOnLease() {
		s.Begin()
	}
	return &s.Home[0]
}

func (a *arena) guardPair(h *Handle) (*guard.Record, *guard.Record) {
	if !a.admits(h) || h.member().guards.Guards != 0 || h.member().guards.Home[0].Arena != &a.Arena {
		return a.guard(h), a.guard(h)
	}
	s := &h.member().guards
	if s.OpenPair(); s.HooksDue != 0 && !s.OpensOnLease() {
		s.Begin()
	}
	return &s.Home[0], &s.Home[1]
}

// borrowGuard repeats Domain.Handle and guard, without the calls and checks between them.
func (a *arena) borrowGuard() (*guard.Record, *Handle) {
	if a.domain == nil { // a panic while pinned would end the process
		panic("reclaim: an arena or container that did not come from its constructor")
	}
	var e *roster.Entry
	if p, seats := atomicx.Pin(), a.domain.roster.Seats(); uint(p) < uint(len(seats)) {
		e = seats[p].Claim(a.domain.roster.ID)
	}
	if atomicx.Unpin(); e == nil {
		return a.guardOrRelease(a.domain.borrow(true))
	}
	m := memberOf(e)
	if fire(m.onClaim); checked || m.guards.Home[0].Arena != &a.Arena || a.Key.Load() != e.State() {
		return a.guardOrRelease(m.lend())
	}
	if m.guards.OpenHome(); m.guards.HooksDue != 0 && !m.guards.OpensOnLease() {
		m.guards.Begin()
	}
	return &m.guards.Home[0], m.handle
}

func (a *arena) guardOrRelease(h *Handle) (r *guard.Record, _ *Handle) {
	defer func() {
		if r == nil {
			h.Release()
		}
	}()
	return a.guard(h), h
}

func opened(r *guard.Record) *guard.Record {
	if r == nil {
		panic(guard.NeverOpened)
	}
	return r
}

func acquireSlowly(r *guard.Record, link *atomicx.Uint64) uint64 {
	for {
		word := link.Load()
		if opened(r).Target.StoreLight(word); protect(r, link) {
			return word
		}
	}
}

func protect(r *guard.Record, link *atomicx.Uint64) bool {
	ok := opened(r).Protect(link)
	holderOf(r).retired.Finish()
	return ok
}

func release(r *guard.Record) {
	s := opened(r).Set
	if r == &s.Home[0] && r.Quiet() {
		r.Vacate()
	} else {
		r.Close()
	}
	if s.CountOut(1) {
		s.End()
	}
	holderOf(r).retired.Finish()
}

// releasePair is release twice over, with finalizers only after both.
func releasePair(r, t *guard.Record) {
	s := opened(r).Set
	switch {
	case s.AtHome(r, t):
		r.Vacate()
		t.Vacate()
	case r == t || opened(t).Set != s || t.Unused():
		panic("reclaim: ReleaseWith needs two open guards of one handle; a guard was released twice, or is another handle's")
	default:
		r.Close()
		t.Close()
	}
	if s.CountOut(2) {
		s.End()
	}
	holderOf(r).retired.Finish()
}

// releaseWithHandle repeats release and Handle.Release in the same way as borrowGuard.
func releaseWithHandle(r *guard.Record) {
	s, m := opened(r).Set, holderOf(r)
	if r != &s.Home[0] || s.Guards != 1 || s.Regions != 0 || !r.Quiet() || m.slowRelease || m.retired.Finalizing {
		if r.Unused() {
			panic(guard.UsedAfterRelease)
		}
		m.releaseAfter(func() { release(r) })
	} else if r.Vacate(); s.CountOut(1) {
		m.releaseAfter(func() {
			s.End()
			m.retired.Finish()
		})
	} else if !m.entry.Park() {
		m.domain.roster.Return(&m.entry)
	}
}

func (m *Member) releaseAfter(f func()) {
	defer m.handle.Release()
	f()
}
