package btree

import "github.com/reclaim/reclaim"

// Find reports whether a target has an entry. If so, it leaves in *g an open guard of entries
// that holds it, which it opens if *g is zero. The caller releases that, even if Find does not return.
func (t *Tree[K, E]) Find(h *reclaim.Handle, to *Target[K], entries *reclaim.Arena[E], g *reclaim.GuardPtr[E]) bool {
	var c cursor[K, E]
	c.open(t, h)
	defer c.close()
	for {
		leaf := c.seek(to, nil)
		i, found := t.locate(leaf, to)
		if !found {
			return false
		}
		if *g == (reclaim.GuardPtr[E]{}) {
			*g = entries.Guard(h)
		}
		if g.Acquire(t.entry(leaf, i)); c.stands() {
			return true
		}
	}
}

// A sequel is where a scan goes on after a leaf.
type sequel[K any] struct {
	falling bool
	exists  bool
	Target[K]
}

// note is called for each step down, since the lowest node that has a link beyond the one
// taken has the nearest bound.
func (s *sequel[K]) note(n *node[K], i int) {
	switch {
	case s.falling && i > 0:
		s.exists, s.Side, s.Key = true, Below, n.keys[i-1]
	case !s.falling && i+1 < n.size():
		s.exists, s.Side, s.Key = true, At, n.keys[i]
	}
}

// Batch is room for the entries of one leaf.
type Batch[E any] [width]E

// Scan copies a run of entries, from a target on, that were all in the tree and next to each
// other at one moment. It returns their number, which may be 0, and whether there may be more.
// If so it moves *from just past them. It holds nothing when it returns.
func (t *Tree[K, E]) Scan(h *reclaim.Handle, from *Target[K], falling bool, entries *reclaim.Arena[E], copies *Batch[E]) (n int, more bool) {
	var c cursor[K, E]
	c.open(t, h)
	defer c.close()
	g := entries.Guard(h)
	defer g.Release()

	next := sequel[K]{falling: falling}
	leaf := c.seek(from, &next)
	i, found := t.locate(leaf, from)
	step := 1
	if falling {
		i, step = i-oneIf(!found), -1
	}
	for ; 0 <= i && i < leaf.size(); i += step {
		p := g.Acquire(t.entry(leaf, i))
		if !c.stands() {
			from.Side, from.Key = At, leaf.keys[i]
			return n, true
		}
		copies[n] = *p.Get()
		n++
	}
	*from = next.Target
	return n, next.exists
}
