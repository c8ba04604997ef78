package reclaim

import "github.com/reclaim/reclaim/internal/atomicx"

// BorrowGuard is [Domain.Handle] and [Arena.Guard] in one call, which is faster. It
// suits an operation that any goroutine may call. [GuardPtr.ReleaseHandle] ends both.
func (a *Arena[T]) BorrowGuard() (g GuardPtr[T], h *Handle) {
	if checked {
		h = a.core.domain.Handle()
		defer func() {
			if g.slot == nil {
				h.Release()
			}
		}()
		return a.Guard(h), h
	}
	g.slot, h = a.core.borrowGuard()
	return
}

// ReleaseHandle releases the guard and then its handle, which must have nothing else
// open. Both are released even if a finalizer panics.
func (g GuardPtr[T]) ReleaseHandle() {
	if checked {
		g.slot.check(g.use)
		defer g.slot.member.handle.Release()
		g.Release()
		return
	}
	g.slot.releaseHandle()
}

func (a *arena) borrowGuard() (*slot, *Handle) {
	var m *Member
	d := a.domain
	if p := atomicx.Pin(); uint(p) < uint(len(d.seats)) {
		m = d.seats[p].claim(d.id)
	}
	if atomicx.Unpin(); m == nil {
		return a.guardOrRelease(d.borrowSlowly())
	}
	if m.onBorrow != nil {
		m.onBorrow()
	}
	if m.home[0].arena != a || a.key.Load() != m.state.Own() {
		return a.guardOrRelease(m.handle)
	}
	m.home[0].shield.StoreRelease(m.firstShield.Load())
	if m.guards = 1; m.hooksDue != 0 && !m.opensOnLease() {
		m.firstGuard()
	}
	return &m.home[0], m.handle
}

func (a *arena) guardOrRelease(h *Handle) (s *slot, _ *Handle) {
	defer func() {
		if s == nil {
			h.Release()
		}
	}()
	return a.guard(h), h
}

func (s *slot) releaseHandle() {
	m := s.member
	if s != &m.home[0] || m.guards != 1 || m.regions != 0 || s.shield.Own()&m.toLower != 0 || m.tidy || m.finalizing {
		s.releaseHandleSlowly(false)
		return
	}
	s.vacate()
	if m.guards = 0; m.hooksDue != 0 && !m.closesOnLease() {
		s.releaseHandleSlowly(true)
	} else if m.rest.Load() == parked {
		m.state.StoreRelease(parked)
	} else {
		m.letGo()
	}
}

func (s *slot) releaseHandleSlowly(closed bool) {
	m := s.member
	if !closed && s.shield.Own() == unused {
		panic(usedAfterRelease)
	}
	defer m.handle.Release()
	if closed {
		m.lastGuard()
		m.finish()
	} else {
		s.release()
	}
}
