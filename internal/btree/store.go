package btree

import (
	"errors"
	"unsafe"

	"github.com/reclaim/reclaim"
)

// A store is where a tree's own nodes come from.
type store[K any] struct {
	nodes *reclaim.Arena[node[K]]
	// overdraft exists if nodes has a limit, and has none itself. A removal copies a leaf
	// too, and must not fail because readers hold back the garbage that would make room.
	// Guards of nodes serve for both arenas, since they are closed together.
	overdraft *reclaim.Arena[node[K]]
}

func newStore[K any](d *reclaim.Domain, offHeap bool, maxBytes int64) (s store[K]) {
	var opts []reclaim.ArenaOption
	if offHeap {
		opts = append(opts, reclaim.WithOffHeap())
	}
	if maxBytes != 0 {
		s.overdraft = reclaim.NewArena[node[K]](d, append(opts, reclaim.WithSpareBytes(0))...)
		opts = append(opts, reclaim.WithMaxBytes(maxBytes))
	}
	s.nodes = reclaim.NewArena[node[K]](d, opts...)
	return s
}

// Close closes the tree's arenas.
func (s *store[K]) Close() {
	if s.nodes.Close(); s.overdraft != nil {
		s.overdraft.Close()
	}
}

func (s *store[K]) arenaOf(n *node[K]) *reclaim.Arena[node[K]] {
	if n.overdrawn {
		return s.overdraft
	}
	return s.nodes
}

const (
	// perJob is the most nodes that a job makes, and the most that it replaces.
	perJob = 3
	// perGrowth is how many must be free for a split under a limit. It adds two at most, so
	// a full tree still has room for any other job.
	perGrowth = perJob + 2
	// largestHeader is the most that a scheme and the checked build add to a node.
	largestHeader = 64
)

// LeastBytes returns the smallest limit under which a tree can grow.
func LeastBytes[K any]() int64 { return (perGrowth + 3) * nodeBytes[K]() }

// BytesPerKey returns what a tree takes for each key when its nodes are half full.
func BytesPerKey[K any]() int64 { return nodeBytes[K]()/(width/2-1) + 1 }

func nodeBytes[K any]() int64 { return int64(unsafe.Sizeof(node[K]{})) + largestHeader }

// A draft is the nodes of one attempt to change the tree. They are all made before a guard
// is opened: at a limit, that guard could hold back the garbage that makes room.
type draft[K any] struct {
	store  *store[K]
	handle *reclaim.Handle
	// fresh[:made] are ours to free. The last of them, from unused on, are filled.
	fresh        [perGrowth]reclaim.MarkedPtr[node[K]]
	made, unused int
	// old[:replaced] are ours to retire.
	old      [perJob]reclaim.MarkedPtr[node[K]]
	replaced int
}

func (d *draft[K]) stock(nodes int, mayOverdraw bool) error {
	for d.made < nodes {
		p, err := d.store.nodes.TryNew(d.handle)
		if err != nil && mayOverdraw && errors.Is(err, reclaim.ErrLimit) {
			if p, err = d.store.overdraft.TryNew(d.handle); err == nil {
				p.Get().overdrawn = true
			}
		}
		if err != nil {
			return err
		}
		d.fresh[d.made] = p
		d.made++
	}
	d.unused = d.made
	return nil
}

// next returns an empty node of the stock.
func (d *draft[K]) next(inner bool) (reclaim.MarkedPtr[node[K]], *node[K]) {
	d.unused--
	p := d.fresh[d.unused]
	n := p.Get()
	n.inner = inner
	return p, n
}

// commit records that the filled nodes are in the tree, in place of old ones, which may be nil.
func (d *draft[K]) commit(old ...reclaim.MarkedPtr[node[K]]) {
	d.made = d.unused
	for _, p := range old {
		if !p.IsNil() {
			d.old[d.replaced] = p
			d.replaced++
		}
	}
}

// settle retires and frees what is ours, all of it even if a finalizer panics.
func (d *draft[K]) settle() {
	if d.replaced+d.made > 1 {
		defer d.settle()
	}
	if d.replaced > 0 {
		d.replaced--
		p := d.old[d.replaced]
		d.store.arenaOf(p.Get()).Retire(d.handle, p)
	} else if d.made > 0 {
		d.made--
		p := d.fresh[d.made]
		d.store.arenaOf(p.Get()).Free(d.handle, p)
	}
}
