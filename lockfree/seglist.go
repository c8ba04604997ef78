package lockfree

import (
	"errors"
	"reflect"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/base/inline"
	"github.com/reclaim/reclaim/internal/base/sim"
)

// This file keeps the segments of a SegQueue in a list, as a Queue keeps its items. A call for one
// value first tries one ticket, where nothing can panic, and otherwise goes on as a batch.

// segmentLengths bounds the number of slots in a queue's segments.
type segmentLengths struct{ shortest, longest int }

func lengthsFor[T any](maxBytes int64) segmentLengths {
	fit := func(slots int, bytes int64) int {
		return int(max(1, min(int64(slots), bytes/int64(reflect.TypeFor[slot[T]]().Size()))))
	}
	switch {
	case sim.Enabled:
		return segmentLengths{2, 2}
	case maxBytes != 0: // with one size, none of the limit is stranded in another
		n := fit(256, min(maxBytes/16, 32<<10))
		return segmentLengths{n, n}
	}
	return segmentLengths{fit(64, 2<<10), fit(1024, 32<<10)}
}

// after returns the length of the segment behind one with so many slots, and so many values left.
func (l segmentLengths) after(length, left int) int {
	if left > length/2 {
		return min(4*length, l.longest)
	}
	if left < length/16 {
		return max(length/4, l.shortest)
	}
	return length
}

// enter has g hold the segment at head or tail, and returns it with its slots.
func (q *SegQueue[T]) enter(g reclaim.GuardPtr[segment], end *reclaim.ConcurrentPtr[segment]) (*segment, []slot[T]) {
	s := g.Acquire(end).Get()
	if s == nil {
		panic(useAfterClose)
	}
	return s, q.nodes.ElementsOf(s)
}

// offer reports whether one ticket was enough to add a value.
func (q *SegQueue[T]) offer(g reclaim.GuardPtr[segment], value *T) (added bool) {
	inline.Body(func() {
		s := g.Acquire(&q.tail).Get()
		if s == nil {
			return
		}
		slots := q.nodes.ElementsOf(s)
		if i := s.producers.Add(1) - 1; i < uint64(len(slots)) && slots[i].offer(value) {
			added = true
			q.wakeOne()
		}
	})
	return
}

func (q *SegQueue[T]) offerPlain(value *T) bool {
	q.mustBeOpen()
	g, _ := q.nodes.BorrowGuard()
	added := q.offer(g, value)
	g.ReleaseHandle()
	return added
}

func (v SegQueueView[T]) offer(value *T) bool {
	q := v.queue
	q.mustBeOpen()
	g := q.nodes.Guard(v.handle)
	added := q.offer(g, value)
	g.Release()
	return added
}

func (v SegQueueView[T]) enqueue(values []T) (n int, err error) {
	var fresh reclaim.MarkedPtr[segment]
	for length := 0; ; {
		v.queue.mustBeOpen()
		if length, err = v.fill(values, &n, fresh); length == 0 {
			return n, err
		}
		// No guard is open here, since at a limit it could hold back the garbage that makes room.
		fresh, err = v.queue.nodes.TryNew(v.handle, length)
		if shortest := v.queue.lengths.shortest; err != nil && length > shortest {
			fresh, err = v.queue.nodes.TryNew(v.handle, shortest)
		}
		// Another producer may have got the last segment that fits.
		if refusal := err; refusal != nil {
			if length, err = v.fill(values, &n, fresh); length != 0 {
				err = refusal
			}
			return n, err
		}
	}
}

// fill adds values[*n:] and counts them in *n. If it needs a new segment, it returns the length
// for that. It uses up fresh, which is nil or such a segment.
func (v SegQueueView[T]) fill(values []T, n *int, fresh reclaim.MarkedPtr[segment]) (length int, err error) {
	q := v.queue
	g := q.nodes.Guard(v.handle)
	defer g.Release()
	defer func() {
		if q.wakeOne(); !fresh.IsNil() {
			q.nodes.Free(v.handle, fresh)
		}
	}()
	for {
		s, slots := q.enter(g, &q.tail)
		if *n += fillSegment(s, slots, values[*n:]); *n == len(values) {
			return 0, nil
		}
		switch next := s.next.Load(); {
		case next.Mark() == sendClosed:
			return 0, ErrSendClosed
		case !next.IsNil():
			// While s is guarded it is not reused. So if it is still the tail, next is not retired.
			q.tail.CompareAndSwap(g.Ptr(), next)
		case fresh.IsNil():
			taken := int(min(s.consumers.Load(), uint64(len(slots))))
			return q.lengths.after(len(slots), len(slots)-taken), nil
		default:
			if added := q.append(g, fresh, values[*n:]); added > 0 {
				*n, fresh = *n+added, reclaim.MarkedPtr[segment]{}
			}
		}
	}
}

// append puts some of values into a new segment, and links that behind the one that g holds. It
// returns their number, or 0 if the link was set already. It may then be called again with fresh.
func (q *SegQueue[T]) append(g reclaim.GuardPtr[segment], fresh reclaim.MarkedPtr[segment], values []T) int {
	last, s, slots := g.Get(), fresh.Get(), q.nodes.Elements(fresh)
	n := min(len(values), len(slots))
	clear(slots[:s.producers.Load()]) // of an attempt that has lost
	for i := range n {
		slots[i].value = values[i]
		slots[i].state.StoreRelease(written)
	}
	s.producers.StoreRelease(uint64(n))
	s.before = last.before + uint64(len(q.nodes.ElementsOf(last)))
	if !last.next.CompareAndSwap(reclaim.MarkedPtr[segment]{}, fresh) {
		return 0
	}
	q.tail.CompareAndSwap(g.Ptr(), fresh)
	return n
}

// A pollResult is what a consumer has learnt from at most one ticket.
type pollResult uint8

const (
	undecided pollResult = iota
	gotValue
	foundEmpty
)

// poll is the first step of drainSegment, for one value.
func (q *SegQueue[T]) poll(g reclaim.GuardPtr[segment], value *T) (result pollResult) {
	inline.Body(func() {
		s := g.Acquire(&q.head).Get()
		if s == nil {
			return
		}
		slots := q.nodes.ElementsOf(s)
		switch front := s.consumers.Load(); {
		case front >= uint64(len(slots)):
		case slots[front].state.Load() == written:
			if i := s.consumers.Add(1) - 1; i < uint64(len(slots)) && slots[i].collect(value) {
				result = gotValue
			}
		case s.producers.Load() <= front:
			result = foundEmpty
		}
	})
	return
}

// errEmpty says that the queue has no value now, and may get more.
var errEmpty = errors.New("lockfree: the queue is empty")

// dequeueOne is dequeue for one value. It borrows a handle if h is nil.
func (q *SegQueue[T]) dequeueOne(h *reclaim.Handle, value *T) error {
	if h == nil {
		h = q.domain.Handle()
		defer h.Release()
	}
	var one [1]T
	_, err := q.On(h).dequeue(one[:])
	*value = one[0]
	return err
}

// dequeue fills dst, or else returns errEmpty or ErrSendClosed.
func (v SegQueueView[T]) dequeue(dst []T) (n int, err error) {
	q := v.queue
	q.mustBeOpen()
	g := q.nodes.Guard(v.handle)
	defer g.Release()
	for {
		s, slots := q.enter(g, &q.head)
		more, usedUp := drainSegment(s, slots, dst[n:], q.backoff)
		if n += more; n == len(dst) {
			return n, nil
		}
		if !usedUp {
			return n, errEmpty
		}
		next := s.next.Load()
		if next.Mark() == sendClosed {
			return n, ErrSendClosed
		}
		if next.IsNil() {
			return n, errEmpty
		}
		// The tail must move off a segment before that is retired.
		if q.tail.Load() == g.Ptr() {
			q.tail.CompareAndSwap(g.Ptr(), next)
		}
		if q.head.CompareAndSwap(g.Ptr(), next) {
			g.RetireDeferred()
		}
	}
}

// closeSend ends the list, and then draws all tickets that are left in its last segment. Consumers
// skip those slots, and so reach the mark only when no producer can write any more.
func (v SegQueueView[T]) closeSend() {
	q := v.queue
	q.mustBeOpen()
	g := q.nodes.Guard(v.handle)
	defer g.Release()
	var none reclaim.MarkedPtr[segment]
	for {
		s, slots := q.enter(g, &q.tail)
		s.next.CompareAndSwap(none, none.WithMark(sendClosed))
		next := s.next.Load()
		if next.IsNil() {
			s.producers.Add(uint64(len(slots)))
			q.wakeOne()
			return
		}
		q.tail.CompareAndSwap(g.Ptr(), next)
	}
}

// survey returns the number of values, and whether CloseSend has been called. Whatever other calls
// do meanwhile, it counts each value that is in the queue throughout.
func (v SegQueueView[T]) survey() (n int, closed bool) {
	q := v.queue
	q.mustBeOpen()
	g := q.nodes.Guard(v.handle)
	defer g.Release()
	s, slots := q.enter(g, &q.head)
	front := s.before + min(s.consumers.Load(), uint64(len(slots)))
	for s, slots = q.enter(g, &q.tail); !s.next.Load().IsNil(); s, slots = q.enter(g, &q.tail) {
		q.tail.CompareAndSwap(g.Ptr(), s.next.Load())
	}
	end := min(s.producers.Load(), uint64(len(slots)))
	for end > 0 && slots[end-1].state.Load() != written { // such as those that CloseSend has drawn
		end--
	}
	return int(max(front, s.before+end) - front), s.next.Load().Mark() == sendClosed
}

// retireAll is that of a Queue.
func (q *SegQueue[T]) retireAll(h *reclaim.Handle) {
	var none reclaim.MarkedPtr[segment]
	q.tail.Store(none)
	first := q.head.Swap(none)
	q.wakeOne()
	q.retireChain(h, first, func(s *segment) reclaim.MarkedPtr[segment] { return s.next.Load() })
}
