//go:build reclaimsim

package eager_test

import (
	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/reclaimtest"
)

type node struct{ next reclaim.ConcurrentPtr[node] }

// A queue is Michael and Scott's, with no values.
type queue struct {
	nodes      *reclaim.Arena[node]
	head, tail reclaim.ConcurrentPtr[node]
	// hasty makes dequeue retire the head even if the tail still leads to it.
	hasty bool
}

func (q *queue) enqueue() {
	g, h := q.nodes.BorrowGuard()
	defer g.ReleaseHandle()
	for fresh := q.nodes.New(h); ; {
		tail := g.Acquire(&q.tail)
		if next := tail.Get().next.Load(); !next.IsNil() {
			q.tail.CompareAndSwap(tail, next)
		} else if tail.Get().next.CompareAndSwap(next, fresh) {
			q.tail.CompareAndSwap(tail, fresh)
			return
		}
	}
}

func (q *queue) dequeue() {
	g, _ := q.nodes.BorrowGuard()
	defer g.ReleaseHandle()
	for {
		head := g.Acquire(&q.head)
		next := head.Get().next.Load()
		if next.IsNil() {
			return
		}
		if !q.hasty {
			q.tail.CompareAndSwap(head, next)
		}
		if q.head.CompareAndSwap(head, next) {
			g.Retire()
			return
		}
	}
}

func (q *queue) close(d *reclaim.Domain) {
	h := d.Handle()
	defer h.Release()
	for p := q.head.Load(); !p.IsNil(); {
		next := p.GetOwned().next.Load()
		q.nodes.Retire(h, p)
		p = next
	}
}

func queueTest(hasty bool) func(*reclaimtest.Sim, *reclaim.Domain) {
	return func(s *reclaimtest.Sim, d *reclaim.Domain) {
		q := &queue{nodes: reclaim.NewArena[node](d, reclaim.WithStrictGuards()), hasty: hasty}
		h := d.Handle()
		q.head.Store(q.nodes.New(h))
		q.tail.Store(q.head.Load())
		h.Release()
		s.Go(q.enqueue)
		s.Go(func() {
			q.dequeue()
			q.enqueue()
		})
		s.Wait()
		q.close(d)
	}
}
