package lockfree

import (
	"golang.org/x/sys/cpu"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/base/backoff"
	"github.com/reclaim/reclaim/internal/base/inline"
)

// Queue is an unbounded first-in, first-out queue, after Maged Michael and
// Michael Scott.
type Queue[T any] struct {
	base[item[T], *reclaim.Arena[item[T]]]
	_ cpu.CacheLinePad
	// head is the sentinel, whose value has been taken. It never passes tail. Close makes both nil.
	head reclaim.ConcurrentPtr[item[T]]
	_    cpu.CacheLinePad
	// tail is the last item, or the one before it.
	tail reclaim.ConcurrentPtr[item[T]]
	_    cpu.CacheLinePad
}

// NewQueue returns an empty queue in d.
func NewQueue[T any](d *reclaim.Domain, opts ...Option) *Queue[T] {
	q := new(Queue[T])
	q.open("lockfree.NewQueue", d, opts, reclaim.NewArena[item[T]])
	h := d.Handle()
	defer h.Release()
	sentinel := q.nodes.New(h)
	q.head.Init(sentinel)
	q.tail.Init(sentinel)
	return q
}

// Enqueue adds v at the back.
func (q *Queue[T]) Enqueue(v T) {
	if !q.unlimited {
		must(q.TryEnqueue(v))
		return
	}
	// With no limit, TryNew runs no finalizer and waits for no garbage. So the guard may
	// come first, in one call with the handle, and nothing can panic before their release.
	q.mustBeOpen()
	g, h := q.nodes.BorrowGuard()
	node, err := q.nodes.TryNew(h)
	if err != nil {
		g.ReleaseHandle()
		panic(err)
	}
	node.Get().value = v
	if !q.link(g, node) {
		g.ReleaseHandle()
		panic(useAfterClose)
	}
	g.ReleaseHandle()
}

// TryEnqueue is like Enqueue, but returns the error of [reclaim.Arena.TryNew].
func (q *Queue[T]) TryEnqueue(v T) error {
	h := q.domain.Handle()
	defer h.Release()
	return q.On(h).enqueue(&v)
}

// Dequeue removes and returns the front value. It returns false if there is none.
func (q *Queue[T]) Dequeue() (value T, ok bool) {
	q.mustBeOpen()
	headGuard, nextGuard, _ := q.nodes.BorrowGuardPair()
	if ok = q.unlink(headGuard, nextGuard, &value); ok {
		headGuard.RetireDeferred()
	}
	headGuard.ReleaseHandleWith(nextGuard)
	if !ok {
		q.mustBeOpen() // or it was Close that emptied the queue
	}
	return
}

// Close retires all nodes and ends the use of the queue. Other calls may overlap it.
func (q *Queue[T]) Close() { q.closeWith(q.retireAll) }

// On returns a view of q that uses h, a handle of the queue's domain.
func (q *Queue[T]) On(h *reclaim.Handle) QueueView[T] { return QueueView[T]{q, h} }

// QueueView is a [Queue] used through one handle.
type QueueView[T any] struct {
	queue  *Queue[T]
	handle *reclaim.Handle
}

// Enqueue is [Queue.Enqueue].
func (v QueueView[T]) Enqueue(value T) { must(v.enqueue(&value)) }

// TryEnqueue is [Queue.TryEnqueue].
func (v QueueView[T]) TryEnqueue(value T) error { return v.enqueue(&value) }

func (v QueueView[T]) enqueue(value *T) error {
	q := v.queue
	q.mustBeOpen()
	node, err := q.nodes.TryNew(v.handle)
	if err != nil {
		return err
	}
	g := q.nodes.Guard(v.handle) // no defer: link cannot panic
	node.Get().value = *value
	if !q.link(g, node) {
		g.Release()
		panic(useAfterClose)
	}
	g.Release()
	return nil
}

// link adds a node at the back, unless the queue is closed.
func (q *Queue[T]) link(g reclaim.GuardPtr[item[T]], node reclaim.MarkedPtr[item[T]]) (ok bool) {
	inline.Body(func() {
		var b backoff.Spinner
		for ; ; b.WaitAs(q.backoff) {
			tail := g.Acquire(&q.tail)
			last := tail.Get()
			if last == nil {
				return
			}
			link := &last.next
			// While tail is guarded it is not reused. So if q.tail still equals
			// it, the node after it has not been dequeued.
			if next := link.Load(); !next.IsNil() {
				q.tail.CompareAndSwap(tail, next)
			} else if link.CompareAndSwap(next, node) {
				q.tail.CompareAndSwap(tail, node)
				ok = true
				return
			}
		}
	})
	return
}

// Dequeue is [Queue.Dequeue].
func (v QueueView[T]) Dequeue() (value T, ok bool) {
	q := v.queue
	q.mustBeOpen()
	headGuard, nextGuard := q.nodes.GuardPair(v.handle)
	if ok = q.unlink(headGuard, nextGuard, &value); ok {
		headGuard.RetireDeferred()
	}
	headGuard.ReleaseWith(nextGuard)
	if !ok {
		q.mustBeOpen() // or it was Close that emptied the queue
	}
	return
}

// unlink moves the front value out, if there is one and the queue is not closed. headGuard then
// holds the node to retire.
func (q *Queue[T]) unlink(headGuard, nextGuard reclaim.GuardPtr[item[T]], value *T) (ok bool) {
	inline.Body(func() {
		var b backoff.Spinner
		for ; ; b.WaitAs(q.backoff) {
			head := headGuard.Acquire(&q.head)
			sentinel := head.Get()
			if sentinel == nil {
				return
			}
			next := nextGuard.Acquire(&sentinel.next)
			if next.IsNil() {
				return
			}
			// The tail must move off a node before it is retired.
			if q.tail.Load() == head {
				q.tail.CompareAndSwap(head, next)
			}
			// Success also shows that head was still linked when next was
			// acquired, so next is protected. It is not read before that.
			if q.head.CompareAndSwap(head, next) {
				next.Get().moveTo(value)
				ok = true
				return
			}
		}
	})
	return
}

// Close is [Queue.Close].
func (v QueueView[T]) Close() { v.queue.closeOn(v.handle, v.queue.retireAll) }

// retireAll takes the tail away before any node is retired, and the head so that nobody else
// retires one. A node that is linked before the walk reads that link is retired with the rest.
// One that is linked after it is out of everyone's reach.
func (q *Queue[T]) retireAll(h *reclaim.Handle) {
	var none reclaim.MarkedPtr[item[T]]
	q.tail.Store(none)
	q.retireChain(h, q.head.Swap(none), (*item[T]).following)
}
