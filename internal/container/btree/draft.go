package btree

import (
	"unsafe"

	"github.com/reclaim/reclaim"
)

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
	nodes  *reclaim.Arena[node[K]]
	handle *reclaim.Handle
	// fresh[:made] are ours to free. The last of them, from unused on, are filled.
	fresh        [perGrowth]reclaim.MarkedPtr[node[K]]
	made, unused int
	// old[:replaced] are ours to retire.
	old      [perJob]reclaim.MarkedPtr[node[K]]
	replaced int
}

// stock makes so many nodes, or as many as it can.
func (d *draft[K]) stock(nodes int) error {
	for d.made < nodes {
		p, err := d.nodes.TryNew(d.handle)
		if err != nil {
			return err
		}
		d.fresh[d.made] = p
		d.made++
		d.unused++
	}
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
		d.nodes.Retire(d.handle, d.old[d.replaced])
	} else if d.made > 0 {
		d.made--
		d.nodes.Free(d.handle, d.fresh[d.made])
	}
}
