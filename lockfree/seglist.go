package lockfree

import (
	"errors"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/base/inline"
)

// This file keeps the segments of a SegQueue in a list, as a Queue keeps its items. A call for one
// value first tries one ticket, where nothing can panic, and otherwise goes on as a batch.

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
	v.queue.mustBeOpen()
	g := v.queue.nodes.Guard(v.handle)
	added := v.queue.offer(g, value)
	g.Release()
	return added
}

func (q *SegQueue[T]) enqueuePlain(b *batch[T]) error {
	q.mustBeOpen()
	h := q.domain.Handle()
	defer h.Release()
	return q.On(h).enqueue(b)
}

func (v SegQueueView[T]) enqueue(b *batch[T]) (err error) {
	var fresh reclaim.MarkedPtr[segment]
	for length := 0; ; {
		v.queue.mustBeOpen()
		if length, err = v.fill(b, fresh); length == 0 {
			return err
		}
		// No guard is open here, since at a limit it could hold back the garbage that makes room.
		fresh, err = v.queue.nodes.TryNew(v.handle, length)
		if shortest := v.queue.lengths.first; err != nil && length > shortest {
			fresh, err = v.queue.nodes.TryNew(v.handle, shortest)
		}
		// Another producer may have got the last segment that fits.
		if refusal := err; refusal != nil {
			if length, err = v.fill(b, fresh); length != 0 {
				err = refusal
			}
			return err
		}
	}
}

// fill adds what is left of a batch. If it needs a new segment, it returns the length for that.
// It uses up fresh, which is nil or such a segment.
func (v SegQueueView[T]) fill(b *batch[T], fresh reclaim.MarkedPtr[segment]) (length int, err error) {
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
		if fillSegment(s, slots, b); b.left() == 0 {
			return 0, nil
		}
		switch next := s.next.Load(); {
		case next.Mark() == sendClosed:
			return 0, ErrSendClosed
		case !next.IsNil():
			// While s is guarded it is not reused. So if it is still the tail, next is not retired.
			q.tail.CompareAndSwap(g.Ptr(), next)
		case fresh.IsNil():
			return q.lengths.next(len(b.many), b.left(), s.consumers.Load() < uint64(len(slots)/2)), nil
		case q.append(g, fresh, b):
			fresh = reclaim.MarkedPtr[segment]{}
		}
	}
}

// append puts some of a batch into a new segment, and links that behind the one that g holds. It
// fails if the link was set already, and may then be called again with fresh.
func (q *SegQueue[T]) append(g reclaim.GuardPtr[segment], fresh reclaim.MarkedPtr[segment], b *batch[T]) bool {
	last, s, slots := g.Get(), fresh.Get(), q.nodes.Elements(fresh)
	from, n := 0, min(b.left(), len(slots))
	if len(b.many) >= q.lengths.ownSegment {
		from = len(slots) - n
	}
	clear(slots[:s.producers.Load()]) // of an attempt that has lost
	for i := range n {
		slots[from+i].value = *b.ahead(i)
		slots[from+i].state.StoreRelease(written)
	}
	s.consumers.StoreRelease(uint64(from))
	s.producers.StoreRelease(uint64(from + n))
	s.before = last.before + uint64(len(q.nodes.ElementsOf(last))) - uint64(from)
	if !last.next.CompareAndSwap(reclaim.MarkedPtr[segment]{}, fresh) {
		return false
	}
	b.done += n
	q.tail.CompareAndSwap(g.Ptr(), fresh)
	return true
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

func (q *SegQueue[T]) dequeuePlain(b *batch[T]) error {
	q.mustBeOpen()
	h := q.domain.Handle()
	defer h.Release()
	return q.On(h).dequeue(b)
}

// dequeue fills a batch, or else returns errEmpty or ErrSendClosed.
func (v SegQueueView[T]) dequeue(b *batch[T]) error {
	q := v.queue
	q.mustBeOpen()
	g := q.nodes.Guard(v.handle)
	defer g.Release()
	for {
		s, slots := q.enter(g, &q.head)
		usedUp := drainSegment(s, slots, b, q.backoff)
		if b.left() == 0 {
			return nil
		}
		if !usedUp {
			return errEmpty
		}
		next := s.next.Load()
		if next.Mark() == sendClosed {
			s.voidTickets(len(slots)) // in case CloseSend has not got that far
			return ErrSendClosed
		}
		if next.IsNil() {
			return errEmpty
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
// skip those slots. So when one reaches the mark, each value that may yet be written has a consumer.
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
			s.voidTickets(len(slots))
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
	return int(max(0, int64(s.before+end-front))), s.next.Load().Mark() == sendClosed
}

// retireAll is that of a Queue.
func (q *SegQueue[T]) retireAll(h *reclaim.Handle) {
	var none reclaim.MarkedPtr[segment]
	q.tail.Store(none)
	first := q.head.Swap(none)
	q.wakeOne()
	q.retireChain(h, first, func(s *segment) reclaim.MarkedPtr[segment] { return s.next.Load() })
}
