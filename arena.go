package reclaim

import (
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/ledger"
	"github.com/reclaim/reclaim/internal/pages"
	"github.com/reclaim/reclaim/internal/slab"
)

// Arena allocates nodes of type T from slabs, and reuses them once they are
// retired and safe. If T has no Go pointers the collector never scans them.
//
// An Arena is safe for concurrent use, each goroutine with a handle of the
// arena's domain. The domain keeps the slabs until one of the two is closed.
type Arena[T any] struct {
	_    [0]*T
	core arena
}

// arena is the part of an Arena that does not depend on T.
type arena struct {
	// key is the domain's id while the arena is open, so one comparison with
	// Member.state checks the handle, its domain and the arena.
	key        atomicx.Uint64
	id         uint64
	domain     *Domain
	size       uint64 // of a node
	finalize   func(*Handle, uintptr)
	weigh      func(uintptr) uint64
	clear      func(uintptr) // nil if nodes hold no Go pointers
	cacheLimit int
	spare      int64 // bytes of empty slabs to keep
	ledger     *ledger.Ledger

	slots slab.Pool
	upkeep
}

// Values of arena.key that no Member.state has.
const (
	closing = ^uint64(0) - iota // finalizers may still use the arena
	gone
)

// NewArena returns an empty arena in d.
func NewArena[T any](d *Domain, opts ...ArenaOption) *Arena[T] {
	if d == nil {
		panic("reclaim.NewArena: nil domain")
	}
	a := new(Arena[T])
	configure[T](&a.core, d, opts)
	d.register(&a.core)
	return a
}

// New returns a zeroed node, distinct from every other in use. It panics with
// the error that [Arena.TryNew] would return.
func (a *Arena[T]) New(h *Handle) MarkedPtr[T] {
	p, err := a.TryNew(h)
	if err != nil {
		panic(err)
	}
	return p
}

// TryNew is like [Arena.New], but returns an error if the system refuses
// off-heap memory, and [ErrLimit] if the arena is at its limit. Before that it
// reclaims what it can, and so may run finalizers.
func (a *Arena[T]) TryNew(h *Handle) (MarkedPtr[T], error) {
	if checked {
		defer h.enter().leave()
	}
	core := &a.core
	if !core.admits(h) || !h.member().cacheOf(core).serves(core) {
		if err := core.readyCache(h); err != nil {
			return MarkedPtr[T]{}, err
		}
	}
	m := h.member()
	address := m.cacheOf(core).pop(m)
	if checked {
		core.ledger.Allocated(address)
	}
	if m.clock != nil {
		Node{address: address}.Header().word.Init(m.clock.Load())
	}
	slab.Zero[T](address)
	m.quiesce()
	return fromWord[T](uint64(address)), nil
}

// Guard opens an empty guard for the arena's nodes. It pins h until the guard
// is released. A handle can hold any number of guards.
func (a *Arena[T]) Guard(h *Handle) (g GuardPtr[T]) {
	if checked {
		defer h.enter().leave()
	}
	g.slot = openGuard(&a.core, h, (*arena).opensQuickly, (*Handle).openHome, (*arena).guard)
	if checked {
		g.use = g.slot.newUse()
	}
	return
}

// GuardPair opens two guards, for little more than the price of one. They are
// released one by one, or together by [GuardPtr.ReleaseWith].
func (a *Arena[T]) GuardPair(h *Handle) (first, second GuardPtr[T]) {
	if checked {
		defer h.enter().leave()
	}
	first.slot, second.slot = a.core.guardPair(h)
	if checked {
		first.use, second.use = first.slot.newUse(), second.slot.newUse()
	}
	return
}

// Retire frees p once no guard can hold it. The node must be unlinked, so that
// no new reader can reach it, and exactly one goroutine retires it, which
// needs no guard for that. Retire ignores the mark and does nothing on nil. It never
// blocks, and may run finalizers.
func (a *Arena[T]) Retire(h *Handle, p MarkedPtr[T]) {
	a.core.dispose(h, addressOf(toWord(p)), askWeight, true)
}

// RetireWeighted is like Retire for a node that keeps so many bytes in use besides its
// own, whatever [WithWeight] would say. A negative number counts as 0.
func (a *Arena[T]) RetireWeighted(h *Handle, p MarkedPtr[T], bytes int64) {
	a.core.dispose(h, addressOf(toWord(p)), max(0, bytes), true)
}

// Charge counts memory that a structure keeps outside its nodes, such as a table, as if
// it were the arena's: in [Stats.ReservedBytes], and against [WithMaxBytes]. If that
// leaves no room for it, Charge counts nothing and returns [ErrLimit]. A negative number
// gives bytes back, and never fails. What is still counted when the arena's memory goes
// back after Close is forgotten.
func (a *Arena[T]) Charge(bytes int64) error {
	if !a.core.slots.Charge(bytes) {
		return ErrLimit
	}
	return nil
}

// Free frees a node that was never shared, without waiting for readers. Its
// finalizer runs, as for a retired node. Free ignores the mark and does nothing
// on nil.
func (a *Arena[T]) Free(h *Handle, p MarkedPtr[T]) {
	a.core.dispose(h, addressOf(toWord(p)), askWeight, false)
}

const askWeight = -1

// weightOf is called before a retire changes anything, as it may panic.
func (a *arena) weightOf(address uintptr) uint64 {
	if a.weigh != nil {
		return a.weigh(address)
	}
	return a.size
}

func (a *arena) dispose(h *Handle, address uintptr, extra int64, shared bool) {
	if checked {
		defer h.enter().leave()
	}
	if !a.admits(h) {
		a.refuse(h, true)
	}
	switch {
	case address == 0:
		h.member().quiesce()
	case extra == askWeight:
		h.member().retire(a, address, a.weightOf(address), shared)
	default:
		h.member().retire(a, address, a.size+uint64(min(extra, maxWeight)), shared)
	}
}

// Close ends the use of the arena, and does not wait. Its memory goes back when
// its guards are released and the nodes retired in the domain so far are freed.
// The timer sees to that, and so does a Drain while nobody else uses the domain.
// Until then finalizers may still use the arena, and the holder of a guard may
// retire. Nodes never retired go without finalizer.
//
// No New may run at the same time. A second Close does nothing.
func (a *Arena[T]) Close() {
	if core := &a.core; core.key.CompareAndSwap(core.domain.id, closing) {
		core.needUpkeep()
	}
}

// admits reports whether h is held, in the arena's domain, and the arena open.
func (a *arena) admits(h *Handle) bool { return h != nil && h.member().state.Own() == a.key.Load() }

// refuse panics with the reason why h was not admitted, unless it may still use
// the closing arena.
func (a *arena) refuse(h *Handle, retiring bool) {
	a.domain.mustBeOpen()
	m := h.held()
	if m.domain != a.domain {
		panic("reclaim: handle of another domain given to an arena or container")
	}
	if a.key.Load() == gone || !m.finalizing && (!retiring || !m.guardsOn(a)) {
		panic("reclaim: use of a closed arena or container")
	}
}

// guardsOn reports whether m has a guard of a open.
func (m *Member) guardsOn(a *arena) bool {
	for s := m.slots.Load(); s != nil; s = s.older {
		if s.shield.Load() != unused && s.arenaID.Load() == a.id {
			return true
		}
	}
	return false
}

func (a *arena) checkRetire(address uintptr) {
	if !a.slots.Contains(address) {
		a.ledger.Foreign(address)
	}
	a.ledger.Retired(address)
}

// OffHeap reports whether the arena's nodes are outside the Go heap.
func (a *Arena[T]) OffHeap() bool { return a.core.slots.OffHeap && pages.CanMap }
