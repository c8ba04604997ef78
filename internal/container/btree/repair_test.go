package btree

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
)

// A shape is a leaf of so many keys, or an inner node with children.
type shape struct {
	keys     int
	children []shape
}

// overLeaves is an inner node whose leaves have the given sizes.
func overLeaves(sizes ...int) (s shape) {
	for _, size := range sizes {
		s.children = append(s.children, shape{keys: size})
	}
	return s
}

// plant gives an empty tree a shape, and returns its keys, which are even from 0 on.
func (g grove) plant(s shape) (keys []int) {
	h := g.domain.Handle()
	defer h.Release()
	var build func(s shape) reclaim.MarkedPtr[node[int]]
	build = func(s shape) reclaim.MarkedPtr[node[int]] {
		p := g.nodes.New(h)
		n := p.Get()
		n.inner, n.count = s.keys == 0, uint8(s.keys)
		for i := range s.keys {
			entry, key := g.entries.New(h), 2*len(keys)
			*entry.Get(), n.keys[i], keys = key, key, append(keys, key)
			g.entry(n, i).Init(entry)
		}
		for _, child := range s.children {
			link := build(child)
			n.push(2*len(keys), link)
		}
		return p
	}
	g.root.Store(build(s))
	g.counts[0].count.Store(uint64(len(keys)))
	return keys
}

func TestUpdateWithinTheBoundsOfALeafReplacesOnlyThatLeaf(t *testing.T) {
	onEachScheme(t, func(t *testing.T, g grove) {
		keys := g.plant(overLeaves(fewest, width))
		h := g.domain.Handle()
		root := g.nodes.Guard(h)
		root.Acquire(&g.root)

		g.set(t, 0, true)
		assert.False(t, root.Get().frozen(), "a replacement in the smallest leaf")
		g.set(t, -1, true)
		assert.False(t, root.Get().frozen(), "an insertion into the smallest leaf")
		last := len(keys) - 1
		g.set(t, keys[last], false)
		assert.False(t, root.Get().frozen(), "a removal from a full leaf")

		root.Release()
		h.Release()
		g.check(t, append([]int{-1}, keys[:last]...))
	})
}

func TestRemovalUnderAFullRootAddsNoLevel(t *testing.T) {
	onEachScheme(t, func(t *testing.T, g grove) {
		keys := g.plant(overLeaves(slices.Repeat([]int{fewest}, width)...))
		g.set(t, 0, false)
		assert.Equal(t, 2, g.check(t, keys[1:]))
	})
}

func TestMergeWithTooFewNodesFailsAndChangesNothing(t *testing.T) {
	onEachScheme(t, func(t *testing.T, g grove) {
		const planted = 3
		g.nodes, g.limited = reclaim.NewArena[node[int]](g.domain, reclaim.WithMaxNodes(planted+perJob-1)), true
		keys := g.plant(overLeaves(fewest, width))
		h := g.domain.Handle()
		var removal Change[int, int]
		assert.ErrorIs(t, g.apply(h, &removal), reclaim.ErrLimit)
		h.Release()
		assert.False(t, removal.Done)
		g.check(t, keys)
	})
}

func TestReplacementOfAnAbsentKeyInsertsNothing(t *testing.T) {
	onEachScheme(t, func(t *testing.T, g grove) {
		keys := g.plant(shape{keys: 2})
		h := g.domain.Handle()
		change := Change[int, int]{Target: Target[int]{Key: 1}, Entry: g.entries.New(h), NoInsert: true}
		require.NoError(t, g.apply(h, &change))
		require.False(t, change.Done)
		g.entries.Free(h, change.Entry)
		h.Release()
		g.check(t, keys)
	})
}

// A writer that wants the first leaf split has frozen one link of the root, and stopped.
func TestRepairDoesTheJobOfWhoeverFrozeTheFirstLink(t *testing.T) {
	onEachScheme(t, func(t *testing.T, g grove) {
		keys := g.plant(overLeaves(width, fewest+1))
		first := &g.root.Load().Get().links[0]
		first.Store(first.Load().WithMark(uint16(split)))
		h := g.domain.Handle()
		require.NoError(t, g.repair(h, &Target[int]{Side: Last}, merge))
		h.Release()
		assert.Equal(t, 3, g.root.Load().Get().size())
		g.check(t, keys)
	})
}

func TestWayDownThatHasLeftAnEdgeDoesNotComeBackToIt(t *testing.T) {
	root := edge{first: true, last: true}
	assert.Equal(t, edge{first: true}, root.through(0, 3).through(0, 3))
	assert.Equal(t, edge{last: true}, root.through(2, 3).through(2, 3))
	assert.Zero(t, root.through(1, 3).through(0, 3))
	assert.Zero(t, root.through(1, 3).through(2, 3))
}
