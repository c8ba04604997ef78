package workload

import (
	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
)

// The Queue benchmark on the containers that are made of arrays.
var (
	SegQueue = Micro{Name: "segqueue", Title: "SegQueue", Container: segmentQueue, Elements: 1000, Updates: 100}
	Deque    = Micro{Name: "deque", Title: "Deque", Container: deque, Elements: 1000, Updates: 100}
)

func (m Micro) ourSegQueue(d *reclaim.Domain) Body {
	queue := lockfree.NewSegQueue[uint32](d)
	queue.EnqueueMany(make([]uint32, m.Elements))
	return func(w *Worker) {
		h := d.Handle()
		defer h.Release()
		for view, r := queue.On(h), w.Random; w.Next(); {
			region := h.Enter()
			for range Batch {
				if r = r.Next(); r.Roll() < Rolls/2 {
					view.Enqueue(uint32(r))
				} else {
					view.Dequeue()
				}
			}
			region.Leave()
		}
	}
}

// The first worker is the deque's owner, and the others steal.
func (m Micro) ourDeque(d *reclaim.Domain) Body {
	work := lockfree.NewDeque[uint64](d)
	for i := range m.Elements {
		work.Push(i)
	}
	return func(w *Worker) {
		h := d.Handle()
		defer h.Release()
		for view, r := work.On(h), w.Random; w.Next(); {
			region := h.Enter()
			for range Batch {
				switch r = r.Next(); {
				case w.Index > 0:
					view.Steal()
				case r.Roll() < Rolls/2:
					view.Push(uint64(r))
				default:
					view.Pop()
				}
			}
			region.Leave()
		}
	}
}
