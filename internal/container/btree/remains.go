package btree

import "github.com/reclaim/reclaim"

const useAfterClose = "lockfree: use of a closed container"

// Remains are the nodes and entries that a tree had when it was cleared or closed.
type Remains[K, E any] struct {
	tree    *Tree[K, E]
	nodes   []reclaim.MarkedPtr[node[K]]
	entries []reclaim.MarkedPtr[E]
}

// Detach ends the use of the tree, and is called once. A call that is running either takes
// effect before the walk of the remains gets to its link, or panics.
func (t *Tree[K, E]) Detach() *Remains[K, E] {
	var none reclaim.MarkedPtr[node[K]]
	return t.remainsOf(t.root.Swap(none.WithMark(uint16(thaw))))
}

// Clear empties the tree in one step. Calls that began earlier may go on in the remains, until the
// walk gets to their link. They count as having come just before Clear, which no later call can
// contradict, since none sees the remains.
func (t *Tree[K, E]) Clear() *Remains[K, E] {
	for root := t.root.Load(); root.Mark() == 0; root = t.root.Load() {
		if t.root.CompareAndSwap(root, reclaim.MarkedPtr[node[K]]{}) {
			return t.remainsOf(root)
		}
	}
	panic(useAfterClose)
}

func (t *Tree[K, E]) remainsOf(root reclaim.MarkedPtr[node[K]]) *Remains[K, E] {
	r := &Remains[K, E]{tree: t}
	if !root.IsNil() {
		r.nodes = append(r.nodes, root)
	}
	return r
}

// Next returns an entry for the caller to retire, or nil at the end. It retires the tree's
// own nodes on the way, and may be called again after a finalizer has panicked.
//
// It freezes each node before it follows its links. A node can be replaced only through the
// link that leads to it, so nobody else retires one that the walk has reached.
func (r *Remains[K, E]) Next(h *reclaim.Handle) (entry reclaim.MarkedPtr[E]) {
	for len(r.entries) == 0 {
		if len(r.nodes) == 0 {
			return entry
		}
		p := pop(&r.nodes)
		n := p.GetOwned()
		n.freeze(thaw)
		for i := range n.size() {
			if n.inner {
				r.nodes = append(r.nodes, n.links[i].Load().WithMark(0))
			} else {
				r.entries = append(r.entries, r.tree.entry(n, i).Load())
			}
		}
		r.tree.count(h, -len(r.entries))
		r.tree.nodes.Retire(h, p)
	}
	return pop(&r.entries)
}

func pop[T any](stack *[]T) T {
	last := len(*stack) - 1
	top := (*stack)[last]
	*stack = (*stack)[:last]
	return top
}
