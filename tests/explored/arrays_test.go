//go:build reclaimsim

package explored

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lfrc"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/tests/testkit/simtest"
)

// Under the explorer a segment has two slots, and so has a new ring.

type segQueue struct {
	*history
	q       *lockfree.SegQueue[int]
	dequeue op
}

func newSegQueue(s *reclaimtest.Sim, on setting) segQueue {
	r := &history{sim: s, domain: on.domain(s)}
	q := lockfree.NewSegQueue[int](r.domain)
	return segQueue{r, q, popOp(func(h *reclaim.Handle) int { return number(q.On(h).Dequeue()) }, to(0))}
}

func (r segQueue) enqueue(v int) op {
	return pushOp(v, func(h *reclaim.Handle) { r.q.On(h).Enqueue(v) })
}

func meetAtASlot(s *reclaimtest.Sim, on setting) {
	r := newSegQueue(s, on)
	r.thread(r.enqueue(1), r.dequeue)
	r.thread(r.enqueue(2), r.dequeue, r.dequeue)
	r.check(nil, r.dequeue)
	r.q.Close()
}

func addSegmentsAtOnce(s *reclaimtest.Sim, on setting) {
	r := newSegQueue(s, on)
	r.do(r.enqueue(1), r.enqueue(2), r.dequeue, r.dequeue)
	r.thread(r.enqueue(3), r.dequeue)
	r.thread(r.enqueue(4), r.dequeue, r.enqueue(5))
	r.check(nil, r.dequeue, r.dequeue)
	r.q.Close()
}

// Each value must come out once, and those of one batch in their order.
func passBatches(s *reclaimtest.Sim, on setting) {
	q := newSegQueue(s, on).q
	var taken []int
	take := func(most int) {
		dst := make([]int, most)
		taken = append(taken, dst[:q.DequeueMany(dst)]...)
	}
	s.Go(func() { q.EnqueueMany([]int{1, 2, 3}) })
	s.Go(func() {
		q.Enqueue(4)
		take(3)
	})
	s.Wait()
	if n := q.Len(); n != 4-len(taken) {
		s.Failf("Len is %d after %v were taken", n, taken)
	}
	take(5)
	if len(taken) != 4 || !slices.Equal(slices.DeleteFunc(slices.Clone(taken), func(v int) bool { return v == 4 }), []int{1, 2, 3}) {
		s.Failf("took %v", taken)
	}
	q.Close()
}

type deque struct {
	*history
	q          *lockfree.Deque[int]
	pop, steal op
}

func newDeque(s *reclaimtest.Sim, on setting) deque {
	r := &history{sim: s, domain: on.domain(s)}
	q := lockfree.NewDeque[int](r.domain)
	return deque{
		r, q,
		popOp(func(h *reclaim.Handle) int { return number(q.On(h).Pop()) }, func(n int) int { return n - 1 }),
		popOp(func(h *reclaim.Handle) int { return number(q.On(h).Steal()) }, to(0)),
	}
}

func (r deque) push(v int) op { return pushOp(v, func(h *reclaim.Handle) { r.q.On(h).Push(v) }) }

func raceForTheLastValue(s *reclaimtest.Sim, on setting) {
	r := newDeque(s, on)
	r.do(r.push(1), r.push(2))
	r.thread(r.pop, r.pop, r.push(3))
	r.thread(r.steal, r.steal)
	r.check(nil, r.steal, r.pop)
	r.q.Close()
}

// The third value needs the slot of the first, and the fourth a larger ring.
func stealFromAGrowingRing(s *reclaimtest.Sim, on setting) {
	r := newDeque(s, on)
	r.do(r.push(1), r.push(2))
	r.thread(r.push(3), r.push(4))
	r.thread(r.steal, r.steal)
	r.check(nil, r.steal, r.pop, r.pop)
	r.q.Close()
}

func stealFromAShrinkingRing(s *reclaimtest.Sim, on setting) {
	r := newDeque(s, on)
	r.do(r.push(1), r.push(2), r.push(3), r.pop, r.pop)
	r.thread(r.pop, r.push(4))
	r.thread(r.steal, r.steal)
	r.check(nil, r.steal)
	r.q.Close()
}

var arrays = []struct {
	name    string
	explore func(*reclaimtest.Sim, setting)
}{
	{"SegQueueSlot", meetAtASlot}, {"SegQueueAppend", addSegmentsAtOnce}, {"SegQueueBatch", passBatches},
	{"DequeLast", raceForTheLastValue}, {"DequeGrow", stealFromAGrowingRing}, {"DequeShrink", stealFromAShrinkingRing},
}

func TestArraysAreLinearizable(t *testing.T) {
	for _, c := range arrays {
		t.Run(c.name, func(t *testing.T) {
			onEveryScheme(t, reclaimtest.Config{}, heavy, c.explore)
			t.Run("deeper", func(t *testing.T) {
				simtest.Run(t, reclaimtest.Config{Reuse: true}, light, func(s *reclaimtest.Sim) { c.explore(s, setting{scheme: lfrc.New()}) })
			})
		})
	}
}

func TestArraysAreLockFree(t *testing.T) {
	for _, c := range arrays {
		t.Run(c.name, func(t *testing.T) {
			onEveryScheme(t, reclaimtest.Config{Freeze: true, Reuse: true}, simtest.Bounds{}, c.explore)
		})
	}
}

// A consumer that misses its wake-up sleeps for ever, which the explorer reports.
func TestNoWakeUpIsMissed(t *testing.T) {
	for _, c := range []struct {
		name string
		send func(*lockfree.SegQueue[int])
		want int // the sum of what two consumers get
	}{
		{"Singles", func(q *lockfree.SegQueue[int]) { q.Enqueue(1); q.Enqueue(2) }, 3},
		{"Batch", func(q *lockfree.SegQueue[int]) { q.EnqueueMany([]int{1, 2}) }, 3},
		{"CloseSend", func(q *lockfree.SegQueue[int]) { q.Enqueue(1); q.CloseSend() }, 1},
	} {
		t.Run(c.name, func(t *testing.T) {
			simtest.Run(t, reclaimtest.Config{MaxSteps: 5000}, simtest.Bounds{Short: 1, Default: 1, Deep: 2}, func(s *reclaimtest.Sim) {
				q, sum := newSegQueue(s, setting{scheme: lfrc.New()}).q, 0
				for range 2 {
					s.Go(func() {
						value, _ := q.DequeueWait(context.Background())
						sum += value
					})
				}
				s.Go(func() { c.send(q) })
				if s.Wait(); sum != c.want {
					s.Failf("the consumers got %d in all", sum)
				}
				q.Close()
			})
		})
	}
}

func TestValueBesideCloseSendIsRefusedOrDelivered(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{}, heavy, func(s *reclaimtest.Sim, on setting) {
		q, accepted, delivered := newSegQueue(s, on).q, 1, 0
		q.Enqueue(1)
		s.Go(func() {
			accepted += bit(q.TryEnqueue(2) == nil)
			accepted += bit(q.TryEnqueue(3) == nil)
		})
		s.Go(func() {
			q.CloseSend()
			for {
				if _, err := q.DequeueWait(context.Background()); errors.Is(err, lockfree.ErrSendClosed) {
					return
				}
				delivered++
			}
		})
		if s.Wait(); accepted != delivered {
			s.Failf("%d values were accepted, and %d delivered", accepted, delivered)
		}
		q.Close()
	})
}
