package btree

import "github.com/reclaim/reclaim"

const (
	// fewest is the least number of links in a node other than the root. So no leaf is
	// empty, and the first leaf holds the least key.
	fewest = width / 4
	// mostMerged is the most links that a merge leaves in one node. Whatever a split or a
	// merge makes has more than fewest and less than width, so neither calls for the other.
	mostMerged = width - fewest
)

// A node is a leaf, whose link i holds the entry of key i, or an inner node, whose link i
// covers the keys from key i-1 to just below key i. The last key of an inner node is the one
// that its parent has for it, and is never compared while it is in that place.
type node[K any] struct {
	count uint8
	inner bool
	keys  [width]K
	links [width]reclaim.ConcurrentPtr[node[K]]
}

func (n *node[K]) size() int { return int(n.count) }

// push appends a link to a node that is not shared yet.
func (n *node[K]) push(key K, p reclaim.MarkedPtr[node[K]]) {
	n.keys[n.count] = key
	n.links[n.count].Init(p)
	n.count++
}

// take is push for a run of links from a leaf or a frozen node.
func (n *node[K]) take(source *node[K], from, to int) {
	if !source.inner {
		copy(n.keys[n.count:], source.keys[from:to])
		copy(n.links[n.count:], source.links[from:to])
		n.count += uint8(to - from)
		return
	}
	for i := from; i < to; i++ {
		n.push(source.keys[i], source.links[i].Load().WithMark(0))
	}
}

// A job is the mark of a frozen link. It says what the replacement of the link's node is
// for: a verb, and in the low byte the index of a child.
type job uint16

const (
	thaw  job = (1 + iota) << 8 // make a plain copy
	split                       // split the child, if it is still full
	merge                       // join the child and a neighbor, if it still has the fewest links
	grow                        // split the root, and put a new one above the halves
)

func (j job) verb() job  { return j &^ 0xff }
func (j job) child() int { return int(j & 0xff) }

// needs reports whether n is at the bound that a verb would take it away from.
func (n *node[K]) needs(verb job) bool {
	return verb == split && n.count == width || verb == merge && n.count == fewest
}

func (n *node[K]) frozen() bool { return n.links[0].Load().Mark() != 0 }

// freeze makes n unchangeable, and returns its job: that of whoever froze the first link.
// All helpers do that one job. If each did its own, two could undo each other for ever.
//
// If a writer's compare-and-swap on a link comes before ours, we freeze what it wrote, and
// the replacement has that. If it comes after, it fails on the mark.
func (n *node[K]) freeze(wish job) job {
	if !n.inner {
		return wish
	}
	for i := range n.size() {
		link := &n.links[i]
		for p := link.Load(); p.Mark() == 0 && !link.CompareAndSwap(p, p.WithMark(uint16(wish))); {
			p = link.Load()
		}
	}
	return job(n.links[0].Load().Mark())
}
