package lockfree

import (
	"golang.org/x/sys/cpu"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/backoff"
)

// Deque is a work-stealing deque, after David Chase and Yossi Lev, "Dynamic Circular Work-Stealing
// Deque", 2005. Its owner pushes and pops at one end, last in first out, and anyone may steal the
// oldest value from the other. The Push of a value synchronizes before the Steal that takes it.
//
// The owner is whoever calls Push and Pop. It may change, but two such calls must not overlap. If
// they do, one of them is likely to panic, and has then had no effect.
//
// The values lie in one array, which the owner's calls replace when it is full or less than an
// eighth full. That copies them, and so needs room for both arrays: under [WithMaxBytes] the values
// take a third to two thirds of the limit. No array is larger than [reclaim.ArrayArena] allows. The
// collector can have a value that was taken as soon as any arrays that were replaced are freed.
type Deque[T any] struct {
	base[ring, *reclaim.ArrayArena[ring, T]]
	// current is the ring that has the values, or the sealed one before it. Close makes it nil.
	current reclaim.ConcurrentPtr[ring]
	_       cpu.CacheLinePad
	// bottom is the index of the next value to be pushed, above the flags busy and shut.
	bottom reclaim.Word
	owner
	_ cpu.CacheLinePad
}

// NewDeque returns an empty deque in d.
func NewDeque[T any](d *reclaim.Domain, opts ...Option) *Deque[T] {
	const name = "lockfree.NewDeque"
	q := new(Deque[T])
	q.shortest = shortestRing[T](q.open(name, d, opts, reclaim.NewArrayArena[ring, T]).maxBytes)
	first := q.firstNode(name, func(h *reclaim.Handle) (reclaim.MarkedPtr[ring], error) { return q.nodes.TryNew(h, q.shortest) })
	first.Get().startAt(firstIndex)
	q.bottom.Store(firstIndex << indexShift)
	q.adopt(first, firstIndex)
	q.current.Init(first)
	return q
}

// Push adds v at the owner's end.
//
//go:noinline
func (q *Deque[T]) Push(v T) { must(q.pushPlain(&v)) }

// TryPush is like Push, but returns the error of [reclaim.ArrayArena.TryNew].
//
//go:noinline
func (q *Deque[T]) TryPush(v T) error { return q.pushPlain(&v) }

func (q *Deque[T]) pushPlain(value *T) error {
	q.mustBeOpen()
	h := q.domain.Handle()
	defer h.Release()
	return q.push(h, value)
}

// Pop removes and returns the newest value. It returns false if there is none. It is for the owner.
func (q *Deque[T]) Pop() (value T, ok bool) {
	q.mustBeOpen()
	h := q.domain.Handle()
	defer h.Release()
	ok = q.pop(h, &value)
	return
}

// Steal removes and returns the oldest value. It returns false only if there is none, and tries
// again if it loses a race. Any goroutine may call it.
func (q *Deque[T]) Steal() (value T, ok bool) {
	q.mustBeOpen()
	g, _ := q.nodes.BorrowGuard()
	defer g.ReleaseHandle()
	ok = q.steal(g, &value)
	return
}

// Len returns the number of values. It is exact when no other call is running. Any goroutine may
// call it.
func (q *Deque[T]) Len() int {
	q.mustBeOpen()
	h := q.domain.Handle()
	defer h.Release()
	return q.On(h).Len()
}

// Close drops the values, retires the array and ends the use of the deque. Any goroutine may call
// it, and other calls may overlap it. It waits for a Push or Pop that is just using the array.
func (q *Deque[T]) Close() { q.closeWith(q.retireAll) }

// On returns a view of q that uses h, a handle of the deque's domain.
func (q *Deque[T]) On(h *reclaim.Handle) DequeView[T] { return DequeView[T]{q, h} }

// DequeView is a [Deque] used through one handle.
type DequeView[T any] struct {
	deque  *Deque[T]
	handle *reclaim.Handle
}

// Push is [Deque.Push].
func (v DequeView[T]) Push(value T) {
	v.beginAsOwner()
	must(v.deque.push(v.handle, &value))
}

// TryPush is [Deque.TryPush].
func (v DequeView[T]) TryPush(value T) error {
	v.beginAsOwner()
	return v.deque.push(v.handle, &value)
}

// Pop is [Deque.Pop].
func (v DequeView[T]) Pop() (value T, ok bool) {
	v.beginAsOwner()
	ok = v.deque.pop(v.handle, &value)
	return
}

// Steal is [Deque.Steal].
func (v DequeView[T]) Steal() (value T, ok bool) {
	v.deque.mustBeOpen()
	g := v.deque.nodes.Guard(v.handle)
	defer g.Release()
	ok = v.deque.steal(g, &value)
	return
}

// Len is [Deque.Len].
func (v DequeView[T]) Len() int {
	v.deque.mustBeOpen()
	g := v.deque.nodes.Guard(v.handle)
	defer g.Release()
	_, top := v.deque.enterAsThief(g)
	return int(max(v.deque.bottom.Load()>>indexShift, top>>indexShift) - top>>indexShift)
}

// Close is [Deque.Close].
func (v DequeView[T]) Close() { v.deque.closeOn(v.handle, v.deque.retireAll) }

// enterAsThief has g hold the ring that is not sealed, and returns it with its top.
func (q *Deque[T]) enterAsThief(g reclaim.GuardPtr[ring]) (r *ring, top uint64) {
	for {
		if r = g.Acquire(&q.current).Get(); r == nil {
			panic(useAfterClose)
		}
		if top = r.top.Load(); top&sealed == 0 {
			return r, top
		}
		// While r is guarded it is not reused. So if it is still current, its successor is not retired.
		q.current.CompareAndSwap(g.Ptr(), r.next.Load())
	}
}

func (q *Deque[T]) steal(g reclaim.GuardPtr[ring], value *T) bool {
	var b backoff.Spinner
	for ; ; b.WaitAs(q.backoff) {
		r, top := q.enterAsThief(g)
		index := top >> indexShift
		if q.bottom.Load()>>indexShift <= index {
			return false
		}
		if !r.top.CompareAndSwap(top, top+oneIndex) {
			continue
		}
		slot := at(q.nodes.ElementsOf(r), index)
		*value = *slot
		if top&copying == 0 {
			zero(slot)
			r.finished.Add(1)
		}
		return true
	}
}

func (q *Deque[T]) retireAll(h *reclaim.Handle) {
	for ; ; atomicx.Yield() {
		if bottom := q.bottom.Load(); bottom&busy == 0 && q.bottom.CompareAndSwap(bottom, bottom|shut) {
			break
		}
	}
	q.nodes.Retire(h, q.current.Swap(reclaim.MarkedPtr[ring]{}))
}
