package lockfree

import (
	"cmp"

	"github.com/reclaim/reclaim"
)

// A Set is a sorted list. The algorithm is Tim Harris's, as Maged Michael adapted it
// for safe reclamation: a node is removed by marking its own link, and then anyone
// may unlink it. Whoever does retires it.

type node[K cmp.Ordered] struct {
	key  K
	next reclaim.ConcurrentPtr[node[K]]
}

// freeze marks the node's link, and returns the node that follows it for good. If a writer's
// compare-and-swap on the link comes before the mark, that is the node it wrote. If it comes
// after, it fails, so nobody else can unlink and retire that node.
func (n *node[K]) freeze() reclaim.MarkedPtr[node[K]] {
	for {
		if next := n.next.Load(); next.Mark() == removed || n.next.CompareAndSwap(next, next.WithMark(removed)) {
			return next.WithMark(0)
		}
	}
}

// removed is the mark of a link whose own node is no longer an element, and of the head of a
// list that is closed.
const removed = 1

// A cursor is a place in a list: the link from one node, or the list's head, to
// the next.
type cursor[K cmp.Ordered] struct {
	head, link *reclaim.ConcurrentPtr[node[K]]
	current    reclaim.MarkedPtr[node[K]] // what link held: an element, or nil
	next       reclaim.MarkedPtr[node[K]] // what current's link held
	// behind guards the node that holds link, and here guards current.
	behind, here reclaim.GuardPtr[node[K]]
}

// seek moves on from link, past all nodes before key, and reports whether it has
// stopped at key. It unlinks the removed nodes that it meets, and panics if it finds the list closed.
func (c *cursor[K]) seek(link *reclaim.ConcurrentPtr[node[K]], key K) bool {
	// This loop is walk for as long as nothing is special. It makes no call, so
	// it runs in registers.
	behind, here := c.behind, c.here
	for current := link.Load(); current.Mark() == 0; {
		if current.IsNil() {
			c.link, c.current, c.behind, c.here = link, current, behind, here
			return false
		}
		if !here.AcquireIfCheap(link, current) {
			break
		}
		n := current.Get()
		next := n.next.Load()
		if n.key < key {
			link, current, behind, here = &n.next, next, here, behind
			continue
		}
		if next.Mark() == 0 && n.key >= key { // unless one is NaN
			c.link, c.current, c.next, c.behind, c.here = link, current, next, behind, here
			return n.key == key
		}
		break
	}
	c.link, c.behind, c.here = link, behind, here
	return c.walk(key)
}

// walk is seek in general.
func (c *cursor[K]) walk(key K) bool {
	for {
		if c.current = c.link.Load(); c.current.Mark() == removed {
			if c.link == c.head {
				panic(useAfterClose)
			}
			c.link = c.head
			continue
		}
		if c.current.IsNil() {
			return false
		}
		// An unmarked link is in the list, so what it holds is not retired.
		if !c.here.AcquireIfEqual(c.link, c.current) {
			continue
		}
		n := c.current.Get()
		switch c.next = n.next.Load(); {
		case c.next.Mark() == removed:
			c.unlink()
		case cmp.Less(n.key, key):
			c.link, c.behind, c.here = &n.next, c.here, c.behind
		default:
			return !cmp.Less(key, n.key)
		}
	}
}

// unlink retires the current node, which is marked, unless the link has changed.
func (c *cursor[K]) unlink() bool {
	if !c.link.CompareAndSwap(c.current, c.next.WithMark(0)) {
		return false
	}
	c.here.Retire()
	return true
}

// insert links a new node in before the current one, unless the link has changed.
func (c *cursor[K]) insert(fresh reclaim.MarkedPtr[node[K]], key K) bool {
	n := fresh.Get()
	n.key = key
	n.next.Init(c.current)
	return c.link.CompareAndSwap(c.current, fresh)
}
