package workload

import "github.com/reclaim/reclaim"

type blank [2]uint64

// Retire returns a loop in which an operation allocates a node and retires it.
func Retire(d *reclaim.Domain) Body {
	nodes := reclaim.NewArena[blank](d)
	return func(w *Worker) {
		h := d.Handle()
		defer h.Release()
		for w.Next() {
			region := h.Enter()
			for range Batch {
				nodes.Retire(h, nodes.New(h))
			}
			region.Leave()
		}
	}
}

// busyReads is enough calls for a handle to count as busy under any scheme.
const busyReads = 300

// HoldIdle borrows handles that are each busy for a moment, and then do nothing until
// release is called.
func HoldIdle(d *reclaim.Domain, count int) (release func()) {
	nodes, root := newRoot(d)
	handles := make([]*reclaim.Handle, count)
	for i := range handles {
		handles[i] = d.Handle()
		for range busyReads {
			g := nodes.Guard(handles[i])
			g.Acquire(root)
			g.Release()
		}
	}
	return func() {
		for _, h := range handles {
			h.Release()
		}
	}
}

// Stall starts a reader that holds one node until resume is called.
func Stall(d *reclaim.Domain) (resume func()) {
	nodes, root := newRoot(d)
	h := d.Handle()
	g := nodes.Guard(h)
	g.Acquire(root)
	return func() {
		g.Release()
		h.Release()
	}
}

func newRoot(d *reclaim.Domain) (*reclaim.Arena[blank], *reclaim.ConcurrentPtr[blank]) {
	h := d.Handle()
	defer h.Release()
	nodes, root := reclaim.NewArena[blank](d), new(reclaim.ConcurrentPtr[blank])
	root.Init(nodes.New(h))
	return nodes, root
}
