package lockfree

import (
	"errors"

	"golang.org/x/sys/cpu"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
)

// ErrSendClosed is the error of an addition to a [SegQueue] after CloseSend, and that of
// DequeueWait once all values are taken too.
var ErrSendClosed = errors.New("lockfree: the queue is closed for sending")

// SegQueue is an unbounded first-in, first-out queue for any number of producers and consumers. It
// keeps its values in a list of arrays, or segments, after Pedro Ramalhete and Andreia Correia's
// FAAArrayQueue. With DequeueWait and CloseSend it serves as a channel whose senders never block. It
// is faster than a channel from one goroutine to another, and slower when several goroutines do
// nothing but enqueue and dequeue. The Enqueue of a value synchronizes before the call that takes it,
// and CloseSend before a DequeueWait that returns [ErrSendClosed].
//
// A segment takes 8 bytes more than the value for each of up to 1,024 slots. Segments are short
// while the consumers keep up. A value that was taken is not kept from the collector.
//
// At a limit, room comes back when the consumers go past a segment, and not with each value. Under
// [WithMaxBytes] a segment is about a sixteenth of the limit, or less. A limit that has no room for
// two segments makes NewSegQueue panic.
type SegQueue[T any] struct {
	base[segment, *reclaim.ArrayArena[segment, slot[T]]]
	lengths segmentLengths
	bell    atomicx.Bell
	_       cpu.CacheLinePad
	// head is the oldest segment. It never passes tail. Close makes both nil.
	head reclaim.ConcurrentPtr[segment]
	// tail is the newest segment, or the one before it. Like head, it changes once for a segment.
	tail reclaim.ConcurrentPtr[segment]
	// sleepers counts the calls of DequeueWait that may need the bell.
	sleepers reclaim.Word
	_        cpu.CacheLinePad
}

// NewSegQueue returns an empty queue in d.
func NewSegQueue[T any](d *reclaim.Domain, opts ...Option) *SegQueue[T] {
	const name = "lockfree.NewSegQueue"
	q := &SegQueue[T]{bell: atomicx.NewBell()}
	q.lengths = lengthsFor[T](q.open(name, d, opts, reclaim.NewArrayArena[segment, slot[T]]).maxBytes)
	first := q.firstNode(name, func(h *reclaim.Handle) (reclaim.MarkedPtr[segment], error) {
		first, err := q.nodes.TryNew(h, q.lengths.first)
		if err != nil || q.unlimited {
			return first, err
		}
		second, err := q.nodes.TryNew(h, q.lengths.first) // without which the first could never go
		q.nodes.Free(h, second)
		return first, err
	})
	q.head.Init(first)
	q.tail.Init(first)
	return q
}

// Enqueue adds v at the back. After CloseSend it panics with [ErrSendClosed].
//
//go:noinline
func (q *SegQueue[T]) Enqueue(v T) {
	if !q.offerPlain(&v) {
		must(q.enqueuePlain(&batch[T]{one: &v}))
	}
}

// TryEnqueue is like Enqueue, but returns [ErrSendClosed] or the error of [reclaim.ArrayArena.TryNew].
func (q *SegQueue[T]) TryEnqueue(v T) (err error) {
	if !q.offerPlain(&v) {
		err = q.enqueuePlain(&batch[T]{one: &v})
	}
	return err
}

// EnqueueMany is Enqueue for each of values, in their order, and much faster than a loop. Each
// value is added atomically, but the batch is not: consumers can take its first values before its
// last are there, and values of other producers can come in between. If it panics, the first few
// may have been added.
func (q *SegQueue[T]) EnqueueMany(values []T) {
	_, err := q.TryEnqueueMany(values)
	must(err)
}

// TryEnqueueMany is like EnqueueMany, but returns the error of TryEnqueue. values[:n] were added.
func (q *SegQueue[T]) TryEnqueueMany(values []T) (n int, err error) {
	q.mustBeOpen()
	h := q.domain.Handle()
	defer h.Release()
	return q.On(h).TryEnqueueMany(values)
}

// Dequeue removes and returns the front value. It returns false if there is none.
func (q *SegQueue[T]) Dequeue() (value T, ok bool) {
	q.mustBeOpen()
	g, _ := q.nodes.BorrowGuard()
	result := q.poll(g, &value)
	g.ReleaseHandle()
	ok = result == gotValue || result == undecided && q.dequeuePlain(&batch[T]{one: &value}) == nil
	return
}

// DequeueMany is Dequeue for each element of dst, until the queue is empty. It returns the number
// of values, and leaves the rest of dst as it is. The values are in the queue's order, but other
// consumers can take some from between them.
func (q *SegQueue[T]) DequeueMany(dst []T) int {
	q.mustBeOpen()
	h := q.domain.Handle()
	defer h.Release()
	return q.On(h).DequeueMany(dst)
}

// CloseSend ends the additions, as closing a channel does. The values that are queued can still be
// taken. An Enqueue that overlaps the call is either refused, or its value is among those. A second
// CloseSend does nothing.
func (q *SegQueue[T]) CloseSend() {
	q.mustBeOpen()
	h := q.domain.Handle()
	defer h.Release()
	q.On(h).CloseSend()
}

// Len returns the number of values. It is exact when no other call is running.
func (q *SegQueue[T]) Len() int {
	q.mustBeOpen()
	h := q.domain.Handle()
	defer h.Release()
	return q.On(h).Len()
}

// Close drops the values, retires all segments and ends the use of the queue. Other calls may
// overlap it. A DequeueWait that is waiting then panics as a use after Close, so end those first,
// by CloseSend or by their contexts.
func (q *SegQueue[T]) Close() { q.closeWith(q.retireAll) }

// On returns a view of q that uses h, a handle of the queue's domain.
func (q *SegQueue[T]) On(h *reclaim.Handle) SegQueueView[T] { return SegQueueView[T]{q, h} }

// SegQueueView is a [SegQueue] used through one handle. It has no DequeueWait, since a handle that
// sleeps can hold garbage back.
type SegQueueView[T any] struct {
	queue  *SegQueue[T]
	handle *reclaim.Handle
}

// Enqueue is [SegQueue.Enqueue].
func (v SegQueueView[T]) Enqueue(value T) {
	if !v.offer(&value) {
		must(v.enqueue(&batch[T]{one: &value}))
	}
}

// TryEnqueue is [SegQueue.TryEnqueue].
func (v SegQueueView[T]) TryEnqueue(value T) (err error) {
	if !v.offer(&value) {
		err = v.enqueue(&batch[T]{one: &value})
	}
	return err
}

// EnqueueMany is [SegQueue.EnqueueMany].
func (v SegQueueView[T]) EnqueueMany(values []T) {
	_, err := v.TryEnqueueMany(values)
	must(err)
}

// TryEnqueueMany is [SegQueue.TryEnqueueMany].
func (v SegQueueView[T]) TryEnqueueMany(values []T) (n int, err error) {
	b := batch[T]{many: values}
	err = v.enqueue(&b)
	return b.done, err
}

// Dequeue is [SegQueue.Dequeue].
func (v SegQueueView[T]) Dequeue() (value T, ok bool) {
	q := v.queue
	q.mustBeOpen()
	g := q.nodes.Guard(v.handle)
	result := q.poll(g, &value)
	g.Release()
	ok = result == gotValue || result == undecided && v.dequeue(&batch[T]{one: &value}) == nil
	return
}

// DequeueMany is [SegQueue.DequeueMany].
func (v SegQueueView[T]) DequeueMany(dst []T) int {
	b := batch[T]{many: dst}
	_ = v.dequeue(&b) // which says only why the values are too few
	return b.done
}

// CloseSend is [SegQueue.CloseSend].
func (v SegQueueView[T]) CloseSend() { v.closeSend() }

// Len is [SegQueue.Len].
func (v SegQueueView[T]) Len() int {
	n, _ := v.survey()
	return n
}

// Close is [SegQueue.Close].
func (v SegQueueView[T]) Close() { v.queue.closeOn(v.handle, v.queue.retireAll) }
