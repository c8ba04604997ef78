package reclaim

import (
	"fmt"

	"github.com/reclaim/reclaim/internal/atomicx"
)

// Handle is one participant in a domain: the "thread" of the literature. It is
// cheap to borrow with [Domain.Handle] and to release, so a handle for each
// request is normal use.
//
// One goroutine uses a handle at a time. It may pass between goroutines, and a
// goroutine may hold several.
type Handle struct{ ref memberRef }

// Handle borrows a handle, which the caller must release.
func (d *Domain) Handle() *Handle {
	if d == nil {
		panic("reclaim: nil domain, or a container that did not come from its constructor")
	}
	var m *Member
	if p := atomicx.Pin(); uint(p) < uint(len(d.seats)) {
		m = d.seats[p].claim(d.id)
	}
	if atomicx.Unpin(); m == nil {
		return d.borrowSlowly()
	}
	fire(m.onBorrow)
	return m.lend()
}

func (d *Domain) borrowSlowly() *Handle {
	m := d.idleMembers.Get()
	if m == nil || !m.state.CompareAndSwap(released, d.id) {
		if m = d.findMember(); m == nil {
			panic(closedDomain)
		}
	}
	d.seatMember(m)
	fire(m.hooks.Borrow)
	return m.lend()
}

// Release returns the handle to its domain. All its guards and regions must be
// closed. A released handle holds nothing back, and what it retired is still
// freed. Release may run finalizers.
func (h *Handle) Release() {
	if checked {
		defer h.enter().leave()
	}
	m := h.member()
	if m.state.Own() != m.domain.id || m.guards|m.regions != 0 || m.tidy || m.finalizing ||
		m.lease.Guards == 0 && m.hooks.Release != nil && m.kept.Len() > 0 {
		h.releaseSlowly()
		return
	}
	h.expire()
	if m.rest.Load() == parked {
		m.state.StoreRelease(parked)
		return
	}
	m.letGo()
}

func (m *Member) releaseHookIsDue() bool {
	return m.hooks.Release != nil && m.lease.Guards == 0 && m.kept.Len() > 0
}

func (m *Member) letGo() {
	rest := m.rest.Load()
	if m.state.StoreRelease(rest); rest == released {
		m.domain.idleMembers.Put(m)
	}
}

func (h *Handle) releaseSlowly() {
	m := h.member()
	switch {
	case m.state.Own() != m.domain.id:
		panic("reclaim: handle released twice")
	case m.finalizing:
		panic("reclaim: a finalizer released the handle it was given")
	case m.guards > 0:
		panic(fmt.Sprintf("reclaim: handle released with a guard open (%d in all)", m.guards))
	case m.regions > 0:
		panic(fmt.Sprintf("reclaim: handle released with a region open (%d in all)", m.regions))
	}
	defer func() { // even if a finalizer panics
		h.expire()
		m.domain.takeBack(m)
	}()
	// The finalizers that the hook sets off may retire more.
	for m.releaseHookIsDue() {
		if m.hooks.Release(); len(m.ready) == 0 {
			break
		}
		if m.finish(); m.domain.hasBacklog() {
			break
		}
	}
}

// held returns the handle's member, and panics unless the handle is held.
func (h *Handle) held() *Member {
	if h == nil {
		panic("reclaim: nil handle")
	}
	m := h.member()
	if m.state.Own() != m.domain.id {
		panic("reclaim: use of a released handle")
	}
	return m
}

// ID returns a positive number that no other held handle of the domain has. It
// names the handle in a [Stall], and suits picking one of several counters.
func (h *Handle) ID() int { return h.member().id }

// SetLabel names the handle in reports of a [Stall], until it is released.
func (h *Handle) SetLabel(label string) {
	m := h.held()
	m.tidy = true
	m.setLabel(label)
}

// SkipFinalizers makes the handle, until it is released, leave all finalizers to
// other handles and to the domain's timer. It is for work that has a deadline.
func (h *Handle) SkipFinalizers() {
	m := h.held()
	m.tidy, m.skipFinalizers = true, true
}
