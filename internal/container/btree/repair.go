package btree

import "github.com/reclaim/reclaim"

// repair tries one job on the way to a target: the first that is under way, or else one for
// the first node that needs the verb. Since it starts from the top, the parent of that node
// does not need the verb itself, and has a link to spare or room for one more.
//
// Short of a limit this is lock-free. An attempt fails only if another job or update has made
// a step. And without updates the jobs come to an end: each takes a node off its bound,
// and can put only a higher one on its own.
func (t *Tree[K, E]) repair(h *reclaim.Handle, to *Target[K], verb job) error {
	d := draft[K]{nodes: t.nodes, handle: h}
	defer d.settle()
	nodes := perJob
	if t.limited {
		nodes = perGrowth
	}
	err := d.stock(nodes)
	if err != nil && (verb == split || d.made < perJob) {
		return err
	}
	var c cursor[K, E]
	c.open(t, h)
	defer c.close()
	c.widen()
	if wish := c.findJob(to, verb); wish != 0 {
		j := c.top.Get().freeze(wish)
		if err != nil && j.verb() != merge {
			j = thaw // at the limit, where another's split must not take the last nodes
		}
		c.replaceTop(&d, j, to)
	}
	return nil
}

// findJob stops with top at a node that is to be replaced, or returns 0.
func (c *cursor[K, E]) findJob(to *Target[K], verb job) job {
	root := &c.tree.root
	if c.anchor, c.top = root, c.here.Acquire(root); c.top.IsNil() {
		return 0
	}
	n := c.top.Get()
	if c.edge = (edge{true, true}); verb == split && n.needs(split) {
		return grow
	}
	for n.inner {
		i := c.tree.branch(n, to)
		link := &n.links[i]
		p := c.below.Acquire(link)
		if p.Mark() != 0 || n.frozen() {
			return thaw
		}
		if p.Get().needs(verb) {
			return verb | job(i)
		}
		c.anchor, c.top, c.edge, n = link, p, c.edge.through(i, n.size()), p.Get()
		c.above, c.here, c.below = c.here, c.below, c.above
	}
	return 0
}

// replaceTop does the job of top, which is frozen or a leaf, unless the anchor has changed.
func (c *cursor[K, E]) replaceTop(d *draft[K], j job, to *Target[K]) {
	var fresh, first, second reclaim.MarkedPtr[node[K]]
	n, i := c.top.Get(), j.child()
	switch j.verb() {
	case grow:
		var root *node[K]
		fresh, root = d.next(true)
		d.regroup(root, c.tree.none.keys[0], n, &c.tree.none, c.tree.cutFor(n, c.edge, to))
	case split, merge:
		if first = c.below.Acquire(&n.links[i]); !c.stands() {
			return
		}
		if !first.Get().needs(j.verb()) {
			fresh, first = d.copyOf(n), reclaim.MarkedPtr[node[K]]{}
			break
		}
		if j.verb() == merge {
			neighbor := i + 1
			if neighbor == n.size() {
				neighbor = i - 1
			}
			if second = c.beside.Acquire(&n.links[neighbor]); !c.stands() {
				return
			}
			if neighbor < i {
				i, first, second = neighbor, second, first
			}
		}
		fresh = c.rebuild(d, i, first.Get(), second.Get(), to)
	default:
		fresh = d.copyOf(n)
	}
	if c.anchor.CompareAndSwap(c.top, fresh) {
		d.commit(c.top, first, second)
	}
}

// rebuild returns a copy of top in which child a, at index i, is regrouped with the next
// child b, or alone if b is nil.
func (c *cursor[K, E]) rebuild(d *draft[K], i int, a, b *node[K], to *Target[K]) reclaim.MarkedPtr[node[K]] {
	n, after, cut := c.top.Get(), i+2, 0
	if b == nil {
		b, after, cut = &c.tree.none, i+1, c.tree.cutFor(a, c.edge.through(i, n.size()), to)
	} else if cut = a.size() + b.size(); cut > mostMerged {
		cut /= 2
	}
	// These may have jobs of their own, which are dropped. Whoever wanted one asks again.
	a.freeze(thaw)
	b.freeze(thaw)
	if c.anchor == &c.tree.root && n.count == 2 && a.size()+b.size() <= mostMerged {
		p, root := d.next(a.inner)
		root.take(a, 0, a.size())
		root.take(b, 0, b.size())
		return p
	}
	p, parent := d.next(true)
	parent.take(n, 0, i)
	d.regroup(parent, n.keys[after-1], a, b, cut)
	parent.take(n, after, n.size())
	return p
}

// An edge says whether a way down has taken only first links, or only last ones.
type edge struct{ first, last bool }

func (e edge) through(i, links int) edge { return edge{e.first && i == 0, e.last && i == links-1} }

// cutFor returns how many links of a full node, on the given edge, go to the first of its two
// parts. If the target lies beyond one end of the tree, keys are likely to arrive in order, and
// none will come to the inner part. So that is left as full as a split may leave it. The outer
// part stays on the edge until it is full, so small nodes do not pile up.
func (t *Tree[K, E]) cutFor(full *node[K], on edge, to *Target[K]) int {
	if full.inner {
		on = on.through(t.branch(full, to), width)
	} else {
		i, _ := t.locate(full, to)
		on = on.through(i, width+1)
	}
	switch {
	case on.first:
		return fewest + 1
	case on.last:
		return width - fewest - 1
	}
	return width / 2
}

// regroup deals the links of a and b out to a new node, and those from cut on to a second. It
// pushes the new nodes to parent, the last under the key high.
func (d *draft[K]) regroup(parent *node[K], high K, a, b *node[K], cut int) {
	total, ofA := a.size()+b.size(), min(cut, a.size())
	p, left := d.next(a.inner)
	left.take(a, 0, ofA)
	left.take(b, 0, cut-ofA)
	if cut == total {
		parent.push(high, p)
		return
	}
	q, right := d.next(a.inner)
	right.take(a, ofA, a.size())
	right.take(b, cut-ofA, b.size())
	if a.inner {
		parent.push(left.keys[cut-1], p)
	} else {
		parent.push(right.keys[0], p)
	}
	parent.push(high, q)
}

func (d *draft[K]) copyOf(n *node[K]) reclaim.MarkedPtr[node[K]] {
	p, fresh := d.next(true)
	fresh.take(n, 0, n.size())
	return p
}
