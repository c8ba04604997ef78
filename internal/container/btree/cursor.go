package btree

import "github.com/reclaim/reclaim"

// A cursor holds a node of the tree, and the proof that it is still there.
type cursor[K, E any] struct {
	tree   *Tree[K, E]
	handle *reclaim.Handle
	// anchor is the last link on the way down that was not frozen, and top is what it held.
	anchor *reclaim.ConcurrentPtr[node[K]]
	top    reclaim.MarkedPtr[node[K]]
	// above guards the node that anchor lies in, and here guards top, which therefore
	// cannot be reused and put in the same link again.
	above, here reclaim.GuardPtr[node[K]]
	// below and beside guard nodes under top. They are open only if wide is set.
	below, beside reclaim.GuardPtr[node[K]]
	wide          bool
	// deep says that seek has found its leaf under top, and holds it with below.
	deep bool
	// edge is where findJob has found top.
	edge edge
}

func (c *cursor[K, E]) open(t *Tree[K, E], h *reclaim.Handle) {
	c.tree, c.handle = t, h
	c.above, c.here = t.nodes.GuardPair(h)
}

func (c *cursor[K, E]) widen() {
	if !c.wide {
		c.below, c.beside = c.tree.nodes.GuardPair(c.handle)
		c.wide = true
	}
}

func (c *cursor[K, E]) close() {
	if c.wide {
		defer c.below.ReleaseWith(c.beside)
	}
	c.above.ReleaseWith(c.here)
}

// stands reports whether top is still in the tree. It is the check after a guard has
// acquired from a link that cannot change: a frozen one, or a leaf's.
//
// If the anchor changes after this load, the guard was up before its node could be retired.
// If it changed before, the node may be gone, and the caller does not touch it.
func (c *cursor[K, E]) stands() bool { return c.anchor.Load() == c.top }

// seek returns the leaf that covers a target, and did so in the tree at some moment during
// the call. If next is not nil, it is told what lies beyond that leaf. It panics if it finds the
// tree detached.
func (c *cursor[K, E]) seek(to *Target[K], next *sequel[K]) *node[K] {
	for {
		if leaf := c.descend(to, next); leaf != nil {
			return leaf
		}
	}
}

// descend is seek, but returns nil if a link changes under it.
func (c *cursor[K, E]) descend(to *Target[K], next *sequel[K]) *node[K] {
	t := c.tree
	if next != nil {
		next.exists = false
	}
	c.anchor, c.top, c.deep = &t.root, c.here.Acquire(&t.root), false
	if c.top.IsNil() {
		if c.top.Mark() != 0 {
			panic(useAfterClose)
		}
		return &t.none
	}
	n := c.top.Get()
	for n.inner {
		i := t.branch(n, to)
		if next != nil {
			next.note(n, i)
		}
		link := &n.links[i]
		p := link.Load()
		if p.Mark() != 0 {
			c.widen()
			c.below, c.beside, c.deep = c.beside, c.below, true
			if p = c.below.Acquire(link); !c.stands() {
				return nil
			}
		} else {
			if c.deep {
				c.here, c.below, c.deep = c.below, c.here, false
			}
			c.anchor, c.top, c.above, c.here = link, p, c.here, c.above
			if !c.here.AcquireIfCheap(link, p) && !c.here.AcquireIfEqual(link, p) {
				return nil
			}
		}
		n = p.Get()
	}
	return n
}
