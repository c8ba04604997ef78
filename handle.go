package reclaim

import (
	"github.com/reclaim/reclaim/internal/core/handshake"
	"github.com/reclaim/reclaim/internal/core/member"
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
	return handleOf(d.roster.Borrow())
}

// ownHandle borrows a handle for the domain's own work. It returns nil in a closed domain.
func (d *Domain) ownHandle() *Handle {
	if m := d.roster.BorrowUnseated(); m != nil {
		return handleOf(m)
	}
	return nil
}

// Release returns the handle to its domain. All its guards and regions must be
// closed. A released handle holds nothing back, and what it retired is still
// freed. Release may run finalizers.
func (h *Handle) Release() {
	if checked {
		defer h.enter().leave()
	}
	h.core().Release()
}

// held returns the handle's member, and panics unless the handle is held.
func (h *Handle) held() *member.Member {
	m := h.core()
	m.MustBeHeld()
	return m
}

// ID returns a positive number that no other held handle of the domain has. It
// names the handle in a [Stall], and suits picking one of several counters.
func (h *Handle) ID() int { return h.core().Number() }

// SetLabel names the handle in reports of a [Stall], until it is released.
func (h *Handle) SetLabel(label string) {
	m := h.held()
	m.NoteUnusual()
	m.Suspect.SetLabel(label)
}

// SkipFinalizers makes the handle, until it is released, leave all finalizers to
// other handles and to the domain's timer. It is for work that has a deadline.
func (h *Handle) SkipFinalizers() {
	m := h.held()
	m.NoteUnusual()
	m.Retired.SkipFinalizers = true
}

// Quiesce tells the scheme that the handle holds no node. A handle that stays
// held and unused should call it now and then under package qsbr; the other
// schemes have no need. It does nothing while a guard or region is open.
func (h *Handle) Quiesce() {
	if checked {
		defer h.enter().leave()
	}
	h.held().Quiesce()
}

// RegionGuard is an open region of a handle, from [Handle.Enter].
type RegionGuard struct {
	use    use
	handle *Handle
}

// Enter opens a region. Under a region-based scheme the guards inside share one
// announcement and exit, which makes a run of operations cheaper; in return, nothing
// retired meanwhile may be freed before the region ends. A region protects no
// node. Regions nest, and a guard may outlive the region it began in.
func (h *Handle) Enter() RegionGuard {
	if checked {
		defer h.enter().leave()
	}
	h.held().Enter()
	return RegionGuard{h.newUse("region"), h}
}

// Leave closes the region, once. It may free nodes, and so run finalizers.
func (r RegionGuard) Leave() {
	if checked {
		defer r.handle.enter().leave()
	}
	m := r.handle.held()
	if !m.Is(handshake.InRegion) || !r.use.end() {
		panic("reclaim: region left twice")
	}
	m.Leave()
}
