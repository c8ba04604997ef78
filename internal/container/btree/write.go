package btree

import "github.com/reclaim/reclaim"

// A Change is an insertion, a replacement or a removal, and its outcome. The outcome is set
// before any finalizer can run, so it holds even if [Tree.Apply] does not return.
type Change[K, E any] struct {
	Target[K]
	// Entry is what the key is to have, or nil to remove the target.
	Entry reclaim.MarkedPtr[E]
	// NoInsert and NoReplace leave the tree as it is if the key is absent, or present.
	NoInsert, NoReplace bool
	// Only, if not nil, leaves it as it is unless the key has this entry, which the caller guards.
	Only reclaim.MarkedPtr[E]

	// Done says that the tree has changed, and has Entry.
	Done bool
	// Old is the entry that has left the tree, or nil. It is the caller's to read and retire.
	Old reclaim.MarkedPtr[E]
}

// Apply makes a change in one atomic step, or returns the error of an arena and makes none.
//
// *g is zero, or an open guard of entries. Apply may release it, and open another. If the change
// is done, *g is open and has been since before that step, so the caller can retire Old even if
// entries has been closed. The caller releases *g unless it is zero, even if Apply does not return.
func (t *Tree[K, E]) Apply(h *reclaim.Handle, change *Change[K, E], entries *reclaim.Arena[E], g *reclaim.GuardPtr[E]) error {
	for {
		t.unpinAtLimit(g)
		verb, err := t.rewrite(h, change, entries, g)
		if verb == 0 {
			return err
		}
		t.unpinAtLimit(g)
		if err := t.repair(h, &change.Target, verb); err != nil {
			return err
		}
	}
}

// unpinAtLimit releases a guard that could hold back the garbage which a draft needs.
func (t *Tree[K, E]) unpinAtLimit(g *reclaim.GuardPtr[E]) {
	var none reclaim.GuardPtr[E]
	if open := *g; t.limited && open != none {
		*g = none
		open.Release()
	}
}

// rewrite replaces the leaf of a change, or returns the verb of a repair that must come first.
func (t *Tree[K, E]) rewrite(h *reclaim.Handle, change *Change[K, E], entries *reclaim.Arena[E], g *reclaim.GuardPtr[E]) (job, error) {
	removal := change.Entry.IsNil()
	d := draft[K]{nodes: t.nodes, handle: h}
	if err := d.stock(1); err != nil {
		return 0, err
	}
	var c cursor[K, E]
	c.open(t, h)
	defer c.close()
	defer d.settle() // under the cursor's guards, so that Close cannot refuse it after the change
	if *g == (reclaim.GuardPtr[E]{}) {
		*g = entries.Guard(h)
	}
	for {
		leaf := c.seek(&change.Target, nil)
		i, found := t.locate(leaf, &change.Target)
		switch {
		case found && change.NoReplace, !found && (removal || change.NoInsert):
			return 0, nil
		case !change.Only.IsNil() && (!found || t.entry(leaf, i).Load() != change.Only):
			return 0, nil
		case c.deep:
			return thaw, nil
		case !found && leaf.needs(split):
			return split, nil
		case removal && leaf.needs(merge) && c.anchor != &t.root:
			return merge, nil
		}
		// The last entry leaves no leaf behind.
		var fresh reclaim.MarkedPtr[node[K]]
		if d.unused = d.made; !removal || leaf.count > 1 {
			fresh = t.edit(&d, leaf, i, found, change)
		}
		if c.anchor.CompareAndSwap(c.top, fresh) {
			d.commit(c.top)
			if change.Done = true; found {
				change.Old = t.entry(leaf, i).Load()
			}
			t.count(h, oneIf(!found)-oneIf(removal))
			return 0, nil
		}
	}
}

// edit returns a copy of a leaf with a change made at index i.
func (t *Tree[K, E]) edit(d *draft[K], leaf *node[K], i int, found bool, change *Change[K, E]) reclaim.MarkedPtr[node[K]] {
	p, n := d.next(false)
	clear(n.keys[:n.count]) // of an attempt that has lost
	n.count = 0
	n.take(leaf, 0, i)
	if !change.Entry.IsNil() {
		n.keys[i] = change.Key
		t.entry(n, i).Init(change.Entry)
		n.count++
	}
	n.take(leaf, i+oneIf(found), leaf.size())
	return p
}
