package reclaim

import (
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/inline"
	"github.com/reclaim/reclaim/internal/core/guard"
)

// This file joins package guard to the check of a handle, and to its borrow and release.

// atHome reports whether h is admitted, has no guard open, and had its last one in this arena.
func (a *arena) atHome(h *Handle) bool {
	return a.admits(h) && h.member().guards.Guards == 0 && h.member().guards.Home[0].Arena == &a.Arena
}

func (a *arena) guard(h *Handle) (r *guard.Record) {
	inline.Body(func() {
		if !a.atHome(h) {
			r = a.anyGuard(h)
			return
		}
		s := &h.member().guards
		if r = s.OpenHome(); s.HooksDue && !s.OpensOnLease() {
			s.Begin()
		}
	})
	return
}

func (a *arena) guardPair(h *Handle) (first, second *guard.Record) {
	inline.Body(func() {
		if !a.atHome(h) {
			first, second = a.anyGuard(h), a.anyGuard(h)
			return
		}
		s := &h.member().guards
		if first, second = s.OpenPair(); s.HooksDue && !s.OpensOnLease() {
			s.Begin()
		}
	})
	return
}

func (a *arena) anyGuard(h *Handle) *guard.Record {
	if !a.admits(h) {
		a.refuse(h, false)
	}
	return h.member().guards.Open(&a.Arena)
}

// borrowGuard repeats Domain.Handle and guard, without the calls and checks between them.
func (a *arena) borrowGuard() (r *guard.Record, h *Handle) {
	inline.Body(func() {
		e := a.seats.Claim(atomicx.Pin())
		if atomicx.Unpin(); e == nil {
			if a.domain == nil {
				panic("reclaim: an arena or container that did not come from its constructor")
			}
			r, h = a.guardOrRelease(a.domain.borrow(true))
			return
		}
		m := memberOf(e)
		if fire(m.onClaim); checked || m.guards.Home[0].Arena != &a.Arena || a.Key.Load() != e.State() {
			r, h = a.guardOrRelease(m.lend())
			return
		}
		if m.guards.OpenHome(); m.guards.HooksDue && !m.guards.OpensOnLease() {
			m.guards.Begin()
		}
		r, h = &m.guards.Home[0], m.handle
	})
	return
}

func (a *arena) guardOrRelease(h *Handle) (r *guard.Record, _ *Handle) {
	defer func() {
		if r == nil {
			h.Release()
		}
	}()
	return a.anyGuard(h), h
}

// releaseWithHandle repeats Record.Release and Handle.Release in the same way as borrowGuard.
func releaseWithHandle(r *guard.Record) {
	inline.Body(func() {
		s, m := r.Opened().Set, holderOf(r)
		if r != &s.Home[0] || s.Guards != 1 || s.Regions != 0 || !r.MayVacate() || m.slowRelease || m.retired.Finalizing {
			if r.Unused() {
				panic(guard.UsedAfterRelease)
			}
			m.releaseAfter(r.Release)
		} else if r.Vacate(); s.CountOut(1) {
			m.releaseAfter(func() {
				s.End()
				m.retired.Finish()
			})
		} else if !m.entry.Park() {
			m.domain.roster.Return(&m.entry)
		}
	})
}

func (m *Member) releaseAfter(f func()) {
	defer m.handle.Release()
	f()
}
