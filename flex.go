package reclaim

import (
	"math"
	"unsafe"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/inline"
	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/core/handshake"
	"github.com/reclaim/reclaim/internal/core/retire"
	"github.com/reclaim/reclaim/internal/memory/slab"
)

// FlexArena is an [Arena] whose nodes vary in size. Each node is a T followed by an array
// of links and an array of bytes, all in one slot, so a node can hold a string or a slice
// without a Go pointer. The lengths of the two arrays are fixed when the node is made.
// Together the arrays take up to 2 GiB, or 1.25 GiB on 32-bit platforms. The T, the links
// and the bytes all count in [Stats.PendingBytes] and against [WithByteBudget].
//
// A slot also has 8 bytes that record the lengths. Its size is rounded up to a multiple of
// 8 bytes, or by less than a sixteenth. [FlexArena.SlotSize] returns the resulting size.
type FlexArena[T any] struct{ arena Arena[T] }

// NewFlexArena returns an empty arena in d.
func NewFlexArena[T any](d *Domain, opts ...ArenaOption) *FlexArena[T] {
	a := new(FlexArena[T])
	a.arena.core.open(d, "reclaim.NewFlexArena", settingsFor[T]("reclaim.NewFlexArena", true, opts))
	return a
}

// New returns a zeroed node with the given numbers of links and bytes. It panics with the
// error that [FlexArena.TryNew] would return.
func (a *FlexArena[T]) New(h *Handle, links, bytes int) MarkedPtr[T] {
	p, err := a.TryNew(h, links, bytes)
	if err != nil {
		panic(err)
	}
	return p
}

// TryNew is like [FlexArena.New], but returns an error where [Arena.TryNew] would. It also
// fails, without reclaiming anything first, if a length is negative or too great for any
// arena, and with [ErrLimit] if this one node is larger than the arena's [WithMaxBytes].
func (a *FlexArena[T]) TryNew(h *Handle, links, bytes int) (MarkedPtr[T], error) {
	if checked {
		defer h.enter().leave()
	}
	core, m := &a.arena.core, h.member()
	address := m.takeCachedFlex(core, links, bytes)
	if address == 0 {
		var err error
		if address, err = m.allocateFlex(core, links, bytes); err != nil {
			return MarkedPtr[T]{}, err
		}
	}
	slab.Zero[T](address)
	shape := address + slab.Align(unsafe.Sizeof(*slab.At[T](0)), 8)
	*slab.At[alloc.Shape](shape) = alloc.Shape{Links: uint32(links), Bytes: uint32(bytes)}
	if tail := core.BytesAt(shape, uint32(links)) + uintptr(bytes) - shape - 8; tail > 0 {
		clear(unsafe.Slice(slab.At[byte](shape+8), tail))
	}
	if checked || m.slowBirth {
		m.born(core, address)
	} else {
		m.leave()
	}
	return fromWord[T](uint64(address)), nil
}

// A free slot was mostly last used long ago, or on another processor. So a New of some size asks for the
// slot that the next one of that size will get, or for its start.
const prefetchFrom, prefetchUpTo = 32, 4 << 10

// takeCachedFlex is the fast way to a slot. If it returns one, the member is working.
func (m *Member) takeCachedFlex(a *arena, links, bytes int) (address uintptr) {
	inline.Body(func() {
		if !m.mayWork(&a.Arena) {
			return
		}
		class := a.SmallClass(8*uint64(links) + uint64(bytes))
		if class == nil || uint(links|bytes) > math.MaxUint8 {
			if class = a.KnownClass(links, bytes); class == nil {
				return
			}
		}
		w := &m.core.Words
		w.StoreRelease(w.Own() | handshake.Working)
		if w.Attention.IsSet() && w.Look()&retire.Calls != 0 {
			return
		}
		if cache := m.core.Retired.Stock().Caches.Of(class); cache.Has(class) {
			if address = cache.Pop(); bytes >= prefetchFrom && cache.Has(class) {
				atomicx.PrefetchToWrite(cache.Top(), a.ElementsAt()+uintptr(min(bytes, prefetchUpTo))+atomicx.CacheLine)
			}
		}
	})
	return
}

// allocateFlex is allocate for a node of the given lengths.
func (m *Member) allocateFlex(a *arena, links, bytes int) (uintptr, error) {
	m.inner().MustServe(&a.Arena)
	class := a.KnownClass(links, bytes)
	if class == nil {
		m.enter(a)
		m.leave()
		size, err := a.Footprint(links, bytes)
		if err != nil {
			return 0, err
		}
		if a.MaxBytes != 0 && size > a.MaxBytes {
			return 0, ErrLimit
		}
		class = a.AddClass(size)
	}
	return m.allocate(a, class)
}

// Links returns the links of the node p, or nil if p is nil. It ignores the mark of p. The
// slice is the node's own memory, so it may be used only for as long as the result of p.Get
// may. Its capacity equals its length.
func (a *FlexArena[T]) Links(p MarkedPtr[T]) []ConcurrentPtr[T] { return a.LinksOf(p.Get()) }

// Bytes returns the bytes of the node p, under the same rules as [FlexArena.Links].
func (a *FlexArena[T]) Bytes(p MarkedPtr[T]) []byte { return a.BytesOf(p.Get()) }

// LinksOf is like [FlexArena.Links], but takes the *T that GetOwned returns, or that a
// finalizer or a weight function is given. n must point to a node of the arena, not to a copy.
func (a *FlexArena[T]) LinksOf(n *T) []ConcurrentPtr[T] {
	if n == nil {
		return nil
	}
	shape := uintptr(unsafe.Pointer(n)) + (unsafe.Sizeof(*n)+7)&^7
	links := (*(**alloc.Shape)(unsafe.Pointer(&shape))).Links
	// An empty slice must not point past the slot.
	shape += uintptr(min(links, 1)) * 8
	return unsafe.Slice(*(**ConcurrentPtr[T])(unsafe.Pointer(&shape)), links)
}

// BytesOf is like [FlexArena.Bytes], but takes a *T, as [FlexArena.LinksOf] does.
func (a *FlexArena[T]) BytesOf(n *T) []byte {
	if n == nil {
		return nil
	}
	return a.arena.core.BytesOf(uintptr(unsafe.Pointer(n)) + (unsafe.Sizeof(*n)+7)&^7)
}

// SlotSize returns how many bytes of memory a node with the given numbers of links and
// bytes takes. It returns an error if a length is negative or too great for any arena.
func (a *FlexArena[T]) SlotSize(links, bytes int) (int64, error) {
	return a.arena.core.Footprint(links, bytes)
}

// Guard is [Arena.Guard].
func (a *FlexArena[T]) Guard(h *Handle) GuardPtr[T] { return a.arena.Guard(h) }

// GuardPair is [Arena.GuardPair].
func (a *FlexArena[T]) GuardPair(h *Handle) (first, second GuardPtr[T]) { return a.arena.GuardPair(h) }

// BorrowGuard is [Arena.BorrowGuard].
func (a *FlexArena[T]) BorrowGuard() (GuardPtr[T], *Handle) { return a.arena.BorrowGuard() }

// BorrowGuardPair is [Arena.BorrowGuardPair].
func (a *FlexArena[T]) BorrowGuardPair() (first, second GuardPtr[T], h *Handle) {
	return a.arena.BorrowGuardPair()
}

// Retire is [Arena.Retire].
func (a *FlexArena[T]) Retire(h *Handle, p MarkedPtr[T]) { a.arena.Retire(h, p) }

// RetireWeighted is [Arena.RetireWeighted].
func (a *FlexArena[T]) RetireWeighted(h *Handle, p MarkedPtr[T], bytes int64) {
	a.arena.RetireWeighted(h, p, bytes)
}

// Free is [Arena.Free].
func (a *FlexArena[T]) Free(h *Handle, p MarkedPtr[T]) { a.arena.Free(h, p) }

// Charge is [Arena.Charge].
func (a *FlexArena[T]) Charge(bytes int64) error { return a.arena.Charge(bytes) }

// ReservedBytes is [Arena.ReservedBytes].
func (a *FlexArena[T]) ReservedBytes() int64 { return a.arena.ReservedBytes() }

// OffHeap is [Arena.OffHeap].
func (a *FlexArena[T]) OffHeap() bool { return a.arena.OffHeap() }

// Close is [Arena.Close].
func (a *FlexArena[T]) Close() { a.arena.Close() }
