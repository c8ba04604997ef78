package workload

import (
	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bench/internal/peer"
	"github.com/reclaim/reclaim/lockfree"
)

// Container names the container of a Micro, as xenium's driver does.
type Container string

const (
	linkedList   Container = "list"
	linkedQueue  Container = "queue"
	segmentQueue Container = "segments"
	deque        Container = "deque"
)

// Micro is one of the paper's Queue and List benchmarks, or the like for a container of arrays.
type Micro struct {
	Name, Title string
	Container   Container
	// Elements is the size at the start. A list has twice as many possible keys.
	Elements uint64
	// Updates is the percentage of operations that add or remove, half each.
	Updates uint32
}

// The benchmarks that xenium runs too.
var (
	Queue  = Micro{Name: "queue", Title: "Queue", Container: linkedQueue, Elements: 1000, Updates: 100}
	Micros = []Micro{
		Queue,
		{Name: "list20", Title: "List of 10, 20% updates", Container: linkedList, Elements: 10, Updates: 20},
		{Name: "list80", Title: "List of 10, 80% updates", Container: linkedList, Elements: 10, Updates: 80},
		{Name: "search100", Title: "List of 100, search only", Container: linkedList, Elements: 100},
	}
)

// Mix returns the number of keys, and the rolls below which to add and to remove.
func (m Micro) Mix() (keys uint64, add, remove uint32) {
	add = Rolls * m.Updates / 200
	return 2 * m.Elements, add, 2 * add
}

// Ours returns the benchmark on a container of package lockfree in d.
func (m Micro) Ours(d *reclaim.Domain) Body {
	switch m.Container {
	case linkedQueue:
		return m.ourQueue(d)
	case segmentQueue:
		return m.ourSegQueue(d)
	case deque:
		return m.ourDeque(d)
	case linkedList:
	}
	set := lockfree.NewSet[uint64](d)
	for i := range m.Elements {
		set.Add(2 * i)
	}
	return func(w *Worker) {
		h := d.Handle()
		defer h.Release()
		keys, add, remove := m.Mix()
		for view, r := set.On(h), w.Random; w.Next(); {
			region := h.Enter()
			for range Batch {
				switch r = r.Next(); {
				case r.Roll() >= remove:
					view.Contains(r.Key(keys))
				case r.Roll() >= add:
					view.Remove(r.Key(keys))
				default:
					view.Add(r.Key(keys))
				}
			}
			region.Leave()
		}
	}
}

func (m Micro) ourQueue(d *reclaim.Domain) Body {
	queue := lockfree.NewQueue[uint64](d)
	for i := range m.Elements {
		queue.Enqueue(i)
	}
	return func(w *Worker) {
		h := d.Handle()
		defer h.Release()
		for view, r := queue.On(h), w.Random; w.Next(); {
			region := h.Enter()
			for range Batch {
				if r = r.Next(); r.Roll() < Rolls/2 {
					view.Enqueue(uint64(r))
				} else {
					view.Dequeue()
				}
			}
			region.Leave()
		}
	}
}

// Collector returns the benchmark on the same algorithm, with garbage-collected nodes.
func (m Micro) Collector() Body {
	if m.Container == linkedQueue {
		return m.collectorQueue()
	}
	list := peer.NewList()
	for i := range m.Elements {
		list.Add(2 * i)
	}
	return func(w *Worker) {
		keys, add, remove := m.Mix()
		for r := w.Random; w.Next(); {
			for range Batch {
				switch r = r.Next(); {
				case r.Roll() >= remove:
					list.Contains(r.Key(keys))
				case r.Roll() >= add:
					list.Remove(r.Key(keys))
				default:
					list.Add(r.Key(keys))
				}
			}
		}
	}
}

func (m Micro) collectorQueue() Body {
	queue := peer.NewQueue()
	for i := range m.Elements {
		queue.Enqueue(i)
	}
	return func(w *Worker) {
		for r := w.Random; w.Next(); {
			for range Batch {
				if r = r.Next(); r.Roll() < Rolls/2 {
					queue.Enqueue(uint64(r))
				} else {
					queue.Dequeue()
				}
			}
		}
	}
}

// Mutex returns the benchmark on a locked slice, or in place of a list a locked map.
func (m Micro) Mutex() Body {
	if m.Container == linkedQueue {
		return m.lockedQueue()
	}
	set := new(peer.LockedMap)
	for i := range m.Elements {
		set.Store(2*i, 0)
	}
	return func(w *Worker) {
		keys, add, remove := m.Mix()
		for r := w.Random; w.Next(); {
			for range Batch {
				switch r = r.Next(); {
				case r.Roll() >= remove:
					set.Load(r.Key(keys))
				case r.Roll() >= add:
					set.Delete(r.Key(keys))
				default:
					set.Store(r.Key(keys), 0)
				}
			}
		}
	}
}

func (m Micro) lockedQueue() Body {
	locked := new(peer.LockedQueue)
	for i := range m.Elements {
		locked.Enqueue(i)
	}
	return func(w *Worker) {
		for r := w.Random; w.Next(); {
			for range Batch {
				if r = r.Next(); r.Roll() < Rolls/2 {
					locked.Enqueue(uint64(r))
				} else {
					locked.Dequeue()
				}
			}
		}
	}
}
