package peer

import (
	"iter"
	"sync/atomic"
	"unsafe"

	"github.com/reclaim/reclaim/internal/container/btree"
)

// Tree is the algorithm of lockfree.OrderedMap, which package btree explains, with its
// nodes and entries left to the collector. The zero value is not ready; see NewTree.
type Tree struct {
	root   unsafe.Pointer
	search btree.Search[uint64]
}

const (
	treeWidth  = len(btree.Batch[byte]{})
	fewest     = treeWidth / 4
	mostMerged = treeWidth - fewest
)

type treeEntry struct{ key, value uint64 }

// A frozen link points one byte into its target, and the job is in the link's own node.
type treeNode struct {
	count uint8
	inner bool
	job   atomic.Uint32
	keys  [treeWidth]uint64
	links [treeWidth]unsafe.Pointer
}

const (
	thaw = (1 + iota) << 8
	split
	merge
	grow
)

// NewTree returns an empty tree.
func NewTree() *Tree {
	return &Tree{root: unsafe.Pointer(new(treeNode)), search: btree.Natural[uint64]()}
}

func follow(link *unsafe.Pointer) (n *treeNode, frozen bool) {
	p := atomic.LoadPointer(link)
	if uintptr(p)&1 != 0 {
		return (*treeNode)(unsafe.Add(p, -1)), true
	}
	return (*treeNode)(p), false
}

func swapNode(link *unsafe.Pointer, old, fresh *treeNode) bool {
	return atomic.CompareAndSwapPointer(link, unsafe.Pointer(old), unsafe.Pointer(fresh))
}

func (t *Tree) branch(n *treeNode, key uint64) int {
	i, found := t.search(&n.keys, int(n.count)-1, key)
	if found {
		i++
	}
	return i
}

// seek also returns the least key of the next leaf, or 0.
func (t *Tree) seek(key uint64) (link *unsafe.Pointer, n *treeNode, frozen bool, next uint64) {
	for link = &t.root; ; {
		if n, frozen = follow(link); !n.inner {
			return link, n, frozen, next
		}
		i := t.branch(n, key)
		if link = &n.links[i]; i+1 < int(n.count) {
			next = n.keys[i]
		}
	}
}

// Load returns the value for key, and whether there is one.
func (t *Tree) Load(key uint64) (uint64, bool) {
	_, leaf, _, _ := t.seek(key)
	if i, found := t.search(&leaf.keys, int(leaf.count), key); found {
		return (*treeEntry)(leaf.links[i]).value, true
	}
	return 0, false
}

// Ascend yields the entries from a key on.
func (t *Tree) Ascend(from uint64) iter.Seq2[uint64, uint64] {
	return func(yield func(key, value uint64) bool) {
		for key, more := from, true; more; {
			_, leaf, _, next := t.seek(key)
			i, _ := t.search(&leaf.keys, int(leaf.count), key)
			for _, p := range leaf.links[i:leaf.count] {
				if e := (*treeEntry)(p); !yield(e.key, e.value) {
					return
				}
			}
			key, more = next, next != 0
		}
	}
}

// Store sets the value for key.
func (t *Tree) Store(key, value uint64) { t.apply(key, &treeEntry{key, value}) }

// Delete removes key.
func (t *Tree) Delete(key uint64) { t.apply(key, nil) }

func (t *Tree) apply(key uint64, e *treeEntry) {
	for {
		link, leaf, frozen, _ := t.seek(key)
		i, found := t.search(&leaf.keys, int(leaf.count), key)
		switch {
		case !found && e == nil:
			return
		case frozen:
			t.repair(key, thaw)
		case !found && leaf.needs(split):
			t.repair(key, split)
		case e == nil && leaf.needs(merge) && link != &t.root:
			t.repair(key, merge)
		default:
			fresh := new(treeNode).take(leaf, 0, i)
			if e != nil {
				fresh.push(key, unsafe.Pointer(e))
			}
			if found {
				i++
			}
			if swapNode(link, leaf, fresh.take(leaf, i, int(leaf.count))) {
				return
			}
		}
	}
}

func (n *treeNode) needs(verb uint32) bool {
	return verb == split && int(n.count) == treeWidth || verb == merge && int(n.count) == fewest
}

func (n *treeNode) push(key uint64, p unsafe.Pointer) {
	n.keys[n.count], n.links[n.count] = key, p
	n.count++
}

func (n *treeNode) take(source *treeNode, from, to int) *treeNode {
	if !source.inner {
		copy(n.keys[n.count:], source.keys[from:to])
		n.count += uint8(copy(n.links[n.count:], source.links[from:to]))
		return n
	}
	for i := from; i < to; i++ {
		child, _ := follow(&source.links[i])
		n.push(source.keys[i], unsafe.Pointer(child))
	}
	return n
}

func (n *treeNode) freeze(wish uint32) uint32 {
	if !n.inner {
		return wish
	}
	n.job.CompareAndSwap(0, wish)
	for i := 0; i < int(n.count); {
		child, frozen := follow(&n.links[i])
		if p := unsafe.Pointer(child); frozen || atomic.CompareAndSwapPointer(&n.links[i], p, unsafe.Add(p, 1)) {
			i++
		}
	}
	return n.job.Load()
}

func (t *Tree) repair(key uint64, verb uint32) {
	link := &t.root
	n, _ := follow(link)
	if verb == split && n.needs(split) {
		t.replace(link, n, n.freeze(grow))
		return
	}
	for n.inner {
		i := t.branch(n, key)
		child, _ := follow(&n.links[i])
		if n.job.Load() != 0 || child.needs(verb) {
			t.replace(link, n, n.freeze(verb|uint32(i)))
			return
		}
		link, n = &n.links[i], child
	}
}

func (t *Tree) replace(link *unsafe.Pointer, n *treeNode, job uint32) {
	fresh, b := &treeNode{inner: true}, &treeNode{}
	verb, i, count := job&^0xff, int(job&0xff), int(n.count)
	if verb == grow {
		swapNode(link, n, fresh.regroup(0, n, b))
		return
	}
	a, _ := follow(&n.links[i])
	if !a.needs(verb) {
		swapNode(link, n, fresh.take(n, 0, count))
		return
	}
	after := i + 1
	if verb == merge {
		i = min(i, count-2)
		a, _ = follow(&n.links[i])
		b, _ = follow(&n.links[i+1])
		after = i + 2
	}
	a.freeze(thaw)
	b.freeze(thaw)
	if fresh.take(n, 0, i).regroup(n.keys[after-1], a, b).take(n, after, count); link == &t.root && fresh.count == 1 {
		fresh = (*treeNode)(fresh.links[0])
	}
	swapNode(link, n, fresh)
}

func (n *treeNode) regroup(high uint64, a, b *treeNode) *treeNode {
	total := int(a.count + b.count)
	cut := total
	if total > mostMerged {
		cut = total / 2
	}
	ofA := min(cut, int(a.count))
	last := (&treeNode{inner: a.inner}).take(a, 0, ofA).take(b, 0, cut-ofA)
	if cut < total {
		right := (&treeNode{inner: a.inner}).take(a, ofA, int(a.count)).take(b, cut-ofA, int(b.count))
		between := right.keys[0]
		if a.inner {
			between = last.keys[cut-1]
		}
		n.push(between, unsafe.Pointer(last))
		last = right
	}
	n.push(high, unsafe.Pointer(last))
	return n
}
