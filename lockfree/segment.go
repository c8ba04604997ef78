package lockfree

import (
	"golang.org/x/sys/cpu"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/base/backoff"
	"github.com/reclaim/reclaim/internal/base/inline"
)

// A segment is a node of a SegQueue, whose elements are slots. Each slot is used once.
//
// Producers and consumers each draw tickets, and ticket i is for slot i. The producer writes its
// value, and then tries to change the slot's state from empty to written. A consumer that finds the
// slot empty tries to change it to skipped. If the producer comes first, the consumer takes the
// value. If the consumer does, both draw again, so neither waits for the other. They cannot miss
// each other for ever, since the producer that adds a segment puts its value in beforehand.
//
// Values are queued in the order of their tickets. A ticket past the last slot is void.
type segment struct {
	consumers reclaim.Word // how many tickets they have drawn
	_         cpu.CacheLinePad
	producers reclaim.Word
	_         cpu.CacheLinePad
	// next is set once: to a segment, after a producer has drawn a void ticket, or to sendClosed.
	next reclaim.ConcurrentPtr[segment]
	// before, plus a ticket, is the number of tickets before that one in the whole queue. It may wrap.
	before uint64
}

// sendClosed is the mark of a nil link that will never hold a segment.
const sendClosed = 1

// voidTickets makes sure that all tickets which producers draw from now on are void.
func (s *segment) voidTickets(slots int) {
	if s.producers.Load() < uint64(slots) {
		s.producers.Add(uint64(slots))
	}
}

// A slot's value is its producer's until the state is written, and then its consumer's.
type slot[T any] struct {
	state reclaim.Word
	value T
}

// The states of a slot.
const (
	empty = iota
	written
	skipped
)

// offer reports whether the slot's consumer will take the value.
func (s *slot[T]) offer(value *T) (taken bool) {
	inline.Part(func() {
		s.value = *value
		if taken = s.state.CompareAndSwap(empty, written); !taken {
			zero(&s.value)
		}
	})
	return
}

// collect moves the value out, or else makes sure that the slot never has one.
func (s *slot[T]) collect(value *T) (ok bool) {
	inline.Part(func() {
		if ok = s.state.Load() == written || !s.state.CompareAndSwap(empty, skipped); ok {
			*value = s.value
			zero(&s.value)
		}
	})
	return
}

// draw takes n tickets, and returns the slots of those that are not void.
func draw[T any](tickets *reclaim.Word, slots []slot[T], n int) []slot[T] {
	end, length := tickets.Add(uint64(n)), uint64(len(slots))
	return slots[min(end-uint64(n), length):min(end, length)]
}

// A batch is the values of one call, or the room for them. A single value is not put into a slice,
// since the compiler allocates each temporary copy of a large one.
type batch[T any] struct {
	one  *T // or nil
	many []T
	done int
}

func (b *batch[T]) left() int {
	if b.one != nil {
		return 1 - b.done
	}
	return len(b.many) - b.done
}

// ahead returns the i-th of the values that are left.
func (b *batch[T]) ahead(i int) *T {
	if b.one != nil {
		return b.one
	}
	return &b.many[b.done+i]
}

// fillSegment adds a batch to a segment, until one of the two is used up.
func fillSegment[T any](s *segment, slots []slot[T], b *batch[T]) {
	for b.left() > 0 {
		mine := draw(&s.producers, slots, min(b.left(), len(slots)))
		if len(mine) == 0 {
			return
		}
		for i := range mine {
			if mine[i].offer(b.ahead(0)) {
				b.done++
			}
		}
	}
}

// drainSegment moves values from a segment to a batch. If they are too few, either the segment is
// used up, or the whole queue was empty at some moment.
func drainSegment[T any](s *segment, slots []slot[T], b *batch[T], patience backoff.Policy) (usedUp bool) {
	for waited := false; b.left() > 0; {
		front := s.consumers.Load()
		if front >= uint64(len(slots)) {
			return true
		}
		// While there are values, this spares a look at the producers' cache line.
		ready := countWritten(slots[front:], b.left())
		if ready == 0 && s.producers.Load() <= front {
			break // each value that has a ticket has a consumer too
		}
		if ready == 0 && !waited { // the producer is most likely about to write
			waited = true
			new(backoff.Spinner).WaitAs(patience)
			continue
		}
		mine := draw(&s.consumers, slots, max(1, ready))
		for i := range mine {
			if mine[i].collect(b.ahead(0)) {
				b.done++
			}
		}
	}
	return false
}

// countWritten returns the length of the run of written slots at the start, up to most.
func countWritten[T any](slots []slot[T], most int) (n int) {
	for n < min(len(slots), most) && slots[n].state.Load() == written {
		n++
	}
	return n
}
