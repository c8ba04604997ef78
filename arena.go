package reclaim

import (
	"unsafe"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/inline"
	"github.com/reclaim/reclaim/internal/base/option"
	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/core/handshake"
	"github.com/reclaim/reclaim/internal/core/member"
	"github.com/reclaim/reclaim/internal/core/retire"
	"github.com/reclaim/reclaim/internal/memory/pages"
	"github.com/reclaim/reclaim/internal/memory/slab"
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

// arena is what all kinds of arena have in common.
type arena struct {
	alloc.Arena
	domain *Domain
	roster *member.Roster  // the domain's
	seats  member.Seats    // the roster's
	clock  *atomicx.Uint64 // the plan's, or nil
}

// NewArena returns an empty arena in d.
func NewArena[T any](d *Domain, opts ...ArenaOption) *Arena[T] {
	a := new(Arena[T])
	a.core.open(d, "reclaim.NewArena", settingsFor[T]("reclaim.NewArena", false, opts))
	return a
}

func (a *arena) open(d *Domain, name string, s alloc.Settings) {
	if d == nil {
		panic(name + ": nil domain")
	}
	s.OffHeap = s.OffHeap && pages.CanMap
	a.domain, a.roster, a.seats, a.clock = d, &d.roster, d.roster.Seats, d.plan.Clock.inner()
	if stride := a.Init(&d.arenas, s); s.MaxBytes != 0 {
		option.AtLeast("reclaim.WithMaxBytes", s.MaxBytes, stride)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.mustBeOpen()
	d.arenas.Add(&a.Arena)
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
// reclaims what it can, and so may run finalizers, and waits as [WithPatience] says.
func (a *Arena[T]) TryNew(h *Handle) (MarkedPtr[T], error) {
	if checked {
		defer h.enter().leave()
	}
	m, class := h.member(), &a.core.Fixed
	if !m.mayWork(&a.core.Arena) {
		return a.newSlowly(m)
	}
	m.core.Words.StoreRelease(m.core.Words.Own() | handshake.Working)
	if m.core.Words.Attention.IsSet() {
		if m.core.Words.Look()&retire.Calls != 0 {
			return a.newSlowly(m)
		}
	}
	cache := m.core.Retired.Stock().Caches.Fixed(class)
	if !cache.Has(class) {
		return a.newSlowly(m)
	}
	word := uint64(cache.Pop())
	slab.Zero[T](uintptr(word))
	if checked || m.slowBirth {
		word = uint64(m.born(&a.core, uintptr(word)))
	} else {
		m.leave()
	}
	return *(*MarkedPtr[T])(unsafe.Pointer(&word)), nil
}

func (a *Arena[T]) newSlowly(m *Member) (MarkedPtr[T], error) {
	address, err := m.allocate(&a.core, &a.core.Fixed)
	if err != nil {
		return MarkedPtr[T]{}, err
	}
	slab.Zero[T](address)
	return fromWord[T](uint64(m.born(&a.core, address))), nil
}

// Guard opens an empty guard for the arena's nodes. It pins h until the guard
// is released. A handle can hold any number of guards.
func (a *Arena[T]) Guard(h *Handle) (g GuardPtr[T]) {
	if checked {
		defer h.enter().leave()
	}
	g.record, _ = h.core().Guard(&a.core.Arena, handshake.FirstGuard)
	if checked {
		g.use = h.newUse("guard")
	}
	return
}

// GuardPair opens two guards, for little more than the price of one. They are
// released one by one, or together by [GuardPtr.ReleaseWith].
func (a *Arena[T]) GuardPair(h *Handle) (first, second GuardPtr[T]) {
	if checked {
		defer h.enter().leave()
	}
	first.record, second.record = h.core().Guard(&a.core.Arena, handshake.AtHome)
	if checked {
		first.use, second.use = h.newUse("guard"), h.newUse("guard")
	}
	return
}

// BorrowGuard borrows a handle and opens a guard on it. It is faster than calling
// [Domain.Handle] and then [Arena.Guard], and suits an operation that any goroutine may
// call. [GuardPtr.ReleaseHandle] releases the guard and the handle together.
func (a *Arena[T]) BorrowGuard() (g GuardPtr[T], h *Handle) {
	if g.record, _, h = a.core.borrowGuard(handshake.FirstGuard); checked {
		g.use = h.newUse("guard")
	}
	return
}

// BorrowGuardPair is to [Arena.BorrowGuard] as [Arena.GuardPair] is to [Arena.Guard].
// [GuardPtr.ReleaseHandleWith] releases both guards and the handle together.
func (a *Arena[T]) BorrowGuardPair() (first, second GuardPtr[T], h *Handle) {
	if first.record, second.record, h = a.core.borrowGuard(handshake.AtHome); checked {
		first.use, second.use = h.newUse("guard"), h.newUse("guard")
	}
	return
}

func (a *arena) borrowGuard(flags handshake.State) (first, second *member.Record, h *Handle) {
	inline.Outer(func() {
		var m *member.Member
		m, first, second = a.seats.BorrowGuard(&a.roster, &a.Arena, flags)
		h = handleOf(m)
	})
	return
}

// Retire frees p once no guard can hold it. The node must be unlinked, so that
// no new reader can reach it, and exactly one goroutine retires it, which
// needs no guard for that. Retire ignores the mark and does nothing on nil. It never
// blocks, and may run finalizers.
func (a *Arena[T]) Retire(h *Handle, p MarkedPtr[T]) {
	if checked {
		defer h.enter().leave()
	}
	h.member().retire(&a.core.Arena, *(*uint64)(unsafe.Pointer(&p)), finishNow)
}

// RetireWeighted is like [Arena.Retire] for a node that keeps the given number of bytes in
// use besides its own. That number is used in place of the result of the [WithWeight]
// function. A negative number counts as 0.
func (a *Arena[T]) RetireWeighted(h *Handle, p MarkedPtr[T], bytes int64) {
	a.core.retireWeighted(h, slab.AddressOf(toWord(p)), max(0, bytes))
}

// Free frees a node that was never shared, without waiting for readers. Its
// finalizer runs, as for a retired node. Free ignores the mark and does nothing
// on nil.
func (a *Arena[T]) Free(h *Handle, p MarkedPtr[T]) {
	a.core.free(h, slab.AddressOf(toWord(p)))
}

// Charge counts memory that a structure keeps outside its nodes, such as a table, as if it
// were the arena's: in [Stats.ReservedBytes], and against [WithMaxBytes]. It allocates
// nothing. If the bytes do not fit under the limit, Charge first frees the garbage that it can,
// but runs no finalizer and waits for no reader. If they still do not, it counts nothing and
// returns [ErrLimit]. A negative number takes back at most what was charged, and never fails. Charges
// need not be taken back before Close: they end when the closed arena's memory is released.
func (a *Arena[T]) Charge(bytes int64) error { return a.core.charge(bytes) }

// ReservedBytes returns the memory that the arena holds, including what [Arena.Charge] has
// counted. It is the arena's part of [Stats.ReservedBytes], and what [WithMaxBytes] limits.
func (a *Arena[T]) ReservedBytes() int64 { return a.core.Reserved() }

// OffHeap reports whether the arena's nodes are outside the Go heap. It is false in spite
// of [WithOffHeap] where that option has no effect, as under the race detector.
func (a *Arena[T]) OffHeap() bool { return a.core.OffHeap }

// Close ends the use of the arena, and does not wait. Its memory goes back when
// its guards are released and the nodes retired in the domain so far are freed.
// The timer sees to that, and so does a Drain while nobody else uses the domain.
// Until then finalizers may still use the arena, and the holder of a guard may
// retire. Nodes never retired go without finalizer.
//
// Any call may run at the same time, and either works or panics as a use after Close.
// But only a guard keeps the memory of a node that New has returned; see
// [WithGracefulClose]. A second Close does nothing.
func (a *Arena[T]) Close() { a.core.Close() }
