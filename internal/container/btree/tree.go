// Package btree is a lock-free B+ tree that maps keys to entries, which are nodes of an
// arena of the caller's.
//
// The keys of a node never change, and neither does the range of keys that it covers. A
// leaf does not change at all. An update copies the leaf, and swaps the copy in with one
// compare-and-swap on the parent's link. That is the moment at which it takes effect.
//
// An inner node is replaced when a child must split or merge. First all its links are
// frozen, by a mark that says what the job is. Then anyone can build its replacement and swap
// that in, which leaves the tree's content as it was. A writer that meets a frozen link does
// so. A reader walks through it, and never writes or allocates. Freezing and helping are as in
// Anastasia Braginsky and Erez Petrank, "A Lock-Free B+tree", 2012; splitting and merging
// ahead of need, from the top, as in Leo Guibas and Robert Sedgewick, "A Dichromatic
// Framework for Balanced Trees", 1978.
//
// Three facts make it safe:
//
//   - An inner node leaves the tree only when all its links are frozen. So a link that is not
//     frozen is in the tree, and what it holds is not retired.
//   - While such a link holds a node, all that frozen links and leaves lead to from there is
//     in the tree too.
//   - Old copies of a node still point to its children, but one path alone leads to a child
//     from the root. Whoever cuts that path retires the child.
package btree

import (
	"unsafe"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
)

// Tree maps keys of type K to entries of type E. It never looks into an entry.
type Tree[K, E any] struct {
	root    reclaim.ConcurrentPtr[node[K]] // nil if the tree is empty; marked only by Detach
	search  Search[K]
	nodes   *reclaim.Arena[node[K]]
	limited bool
	none    node[K] // a leaf with no entries, which stands in for nil
	counts  [stripes]stripe
}

// Handles count their changes in different stripes, so as not to meet on a cache line.
const stripes = 8

type stripe struct {
	_     [max(atomicx.CacheLine, 8) - 8]byte
	count atomicx.Uint64
}

// New returns an empty tree in d. If maxBytes is not 0, it limits the tree's own nodes, and
// must be at least [LeastBytes].
func New[K, E any](d *reclaim.Domain, search Search[K], offHeap bool, maxBytes int64) *Tree[K, E] {
	opts := []reclaim.ArenaOption{reclaim.WithGracefulClose()}
	if offHeap {
		opts = append(opts, reclaim.WithOffHeap())
	}
	if maxBytes != 0 {
		opts = append(opts, reclaim.WithMaxBytes(maxBytes))
	}
	return &Tree[K, E]{search: search, nodes: reclaim.NewArena[node[K]](d, opts...), limited: maxBytes != 0}
}

// Close closes the arena of the tree's own nodes.
func (t *Tree[K, E]) Close() { t.nodes.Close() }

// Len returns the number of entries. It is exact when no change is running.
func (t *Tree[K, E]) Len() int {
	var n uint64
	for i := range t.counts {
		n += t.counts[i].count.Load()
	}
	// A removal may be counted before the insertion that it undoes.
	return int(max(0, int64(n)))
}

func (t *Tree[K, E]) count(h *reclaim.Handle, delta int) {
	if delta != 0 {
		t.counts[h.ID()&(stripes-1)].count.Add(uint64(delta))
	}
}

// entry returns a link of a leaf as what it is. That is sound because the type of a link
// only names its target: all links are one word.
func (*Tree[K, E]) entry(leaf *node[K], i int) *reclaim.ConcurrentPtr[E] {
	return (*reclaim.ConcurrentPtr[E])(unsafe.Pointer(&leaf.links[i]))
}
