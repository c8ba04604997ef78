package reclaim

import (
	"fmt"
	"reflect"
	"unsafe"

	"github.com/reclaim/reclaim/internal/base/inline"
	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/memory/slab"
)

// ArrayArena is an [Arena] whose nodes are a T followed by an array of E, in one slot. The length
// of the array is fixed when the node is made. E may be any type, such as a [Word], a link to
// nodes of any arena, or a struct with those in it. On the heap both T and E may hold Go
// pointers, which are cleared when the node is freed.
//
// In all else it is a [FlexArena] whose bytes are the elements: they take up to 2 GiB, or 1.25 GiB
// on 32-bit platforms, and count in [Stats.PendingBytes]. An element of no size takes one byte.
type ArrayArena[T, E any] struct {
	_          [0]*E
	elementsAt uintptr // from a node
	flex       FlexArena[T]
}

type sliceHeader struct {
	data     unsafe.Pointer
	len, cap int
}

// NewArrayArena returns an empty arena in d.
func NewArrayArena[T, E any](d *Domain, opts ...ArenaOption) *ArrayArena[T, E] {
	const name = "reclaim.NewArrayArena"
	s, element := settingsFor[T](name, true, opts), reflect.TypeFor[E]()
	pointers, a := holdsPointers(element, "element", s), new(ArrayArena[T, E])
	if a.flex.arena.core.open(d, name, s); pointers {
		a.flex.arena.core.SetElements(alloc.Elements{Type: element, Clear: func(first, n uintptr) { clear(unsafe.Slice(slab.At[E](first), n)) }})
	}
	a.elementsAt = a.flex.arena.core.ElementsAt()
	return a
}

// New returns a zeroed node with n zeroed elements. It panics with the error that
// [ArrayArena.TryNew] would return.
func (a *ArrayArena[T, E]) New(h *Handle, n int) MarkedPtr[T] {
	p, err := a.TryNew(h, n)
	if err != nil {
		panic(err)
	}
	return p
}

// TryNew is like [ArrayArena.New], but returns an error where [FlexArena.TryNew] would.
func (a *ArrayArena[T, E]) TryNew(h *Handle, n int) (MarkedPtr[T], error) {
	bytes, err := a.bytesFor(n)
	if err != nil {
		return MarkedPtr[T]{}, err
	}
	// The elements are zeroed as bytes, with no write barrier. A free slot has no pointers left.
	return a.flex.TryNew(h, 0, bytes)
}

func (*ArrayArena[T, E]) bytesFor(n int) (int, error) {
	size := max(1, unsafe.Sizeof(*(*E)(nil)))
	if most := alloc.MaxFlexBytes / size; uintptr(n) > most {
		return 0, fmt.Errorf("reclaim: no node can have %d elements of type %v: the number must be from 0 to %d", n, reflect.TypeFor[E](), most)
	}
	return n * int(size), nil
}

// Elements returns the elements of the node p, or nil if p is nil. It ignores the mark of p. The
// slice is the node's own memory, so it may be used only for as long as the result of p.Get
// may. Its capacity equals its length.
func (a *ArrayArena[T, E]) Elements(p MarkedPtr[T]) []E { return a.ElementsOf(p.Get()) }

// ElementsOf is like [ArrayArena.Elements], but takes the *T that Get or GetOwned returns, or that
// a finalizer or a weight function is given. n must point to a node of the arena, not to a copy.
func (a *ArrayArena[T, E]) ElementsOf(n *T) (elements []E) {
	inline.Part(func() {
		if n == nil {
			return
		}
		first := unsafe.Pointer(n) // where an empty slice points, since it must not point past the slot
		bytes := uintptr((*alloc.Shape)(unsafe.Add(first, (unsafe.Sizeof(*n)+7)&^7)).Bytes)
		if bytes != 0 {
			first = unsafe.Add(first, a.elementsAt)
		}
		// Unlike unsafe.Slice of an E, this does not check again what TryNew has checked.
		length := int(bytes / max(1, unsafe.Sizeof(elements[0])))
		*(*sliceHeader)(unsafe.Pointer(&elements)) = sliceHeader{first, length, length}
	})
	return
}

// SlotSize returns how many bytes of memory a node with n elements takes. It returns an error if
// n is negative or too great for any arena.
func (a *ArrayArena[T, E]) SlotSize(n int) (int64, error) {
	bytes, err := a.bytesFor(n)
	if err != nil {
		return 0, err
	}
	return a.flex.SlotSize(0, bytes)
}

// Guard is [Arena.Guard].
func (a *ArrayArena[T, E]) Guard(h *Handle) GuardPtr[T] { return a.flex.arena.Guard(h) }

// GuardPair is [Arena.GuardPair].
func (a *ArrayArena[T, E]) GuardPair(h *Handle) (first, second GuardPtr[T]) {
	return a.flex.arena.GuardPair(h)
}

// BorrowGuard is [Arena.BorrowGuard].
func (a *ArrayArena[T, E]) BorrowGuard() (GuardPtr[T], *Handle) { return a.flex.arena.BorrowGuard() }

// BorrowGuardPair is [Arena.BorrowGuardPair].
func (a *ArrayArena[T, E]) BorrowGuardPair() (first, second GuardPtr[T], h *Handle) {
	return a.flex.arena.BorrowGuardPair()
}

// Retire is [Arena.Retire].
func (a *ArrayArena[T, E]) Retire(h *Handle, p MarkedPtr[T]) { a.flex.Retire(h, p) }

// RetireWeighted is [Arena.RetireWeighted].
func (a *ArrayArena[T, E]) RetireWeighted(h *Handle, p MarkedPtr[T], bytes int64) {
	a.flex.RetireWeighted(h, p, bytes)
}

// Free is [Arena.Free].
func (a *ArrayArena[T, E]) Free(h *Handle, p MarkedPtr[T]) { a.flex.Free(h, p) }

// PlanCompaction is [FlexArena.PlanCompaction].
func (a *ArrayArena[T, E]) PlanCompaction() int64 { return a.flex.PlanCompaction() }

// NewReplacement is [FlexArena.NewReplacement]. The new node has as many elements as p.
func (a *ArrayArena[T, E]) NewReplacement(h *Handle, p MarkedPtr[T]) MarkedPtr[T] {
	return a.flex.NewReplacement(h, p)
}

// Charge is [Arena.Charge].
func (a *ArrayArena[T, E]) Charge(bytes int64) error { return a.flex.Charge(bytes) }

// ReservedBytes is [Arena.ReservedBytes].
func (a *ArrayArena[T, E]) ReservedBytes() int64 { return a.flex.ReservedBytes() }

// OffHeap is [Arena.OffHeap].
func (a *ArrayArena[T, E]) OffHeap() bool { return a.flex.OffHeap() }

// Close is [Arena.Close].
func (a *ArrayArena[T, E]) Close() { a.flex.Close() }
