package btree

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
)

// A wrong guard does harm only in a deep tree and under a rare schedule. These tests look at
// what each guard of a cursor holds.

type link = reclaim.MarkedPtr[node[int]]

// withCursor plants a tree with one path that is so many inner nodes long, and ends in the
// smallest leaves. It gives test the nodes of that path, from the root to the first leaf.
func withCursor(t *testing.T, inner int, test func(t *testing.T, c *cursor[int, int], path []link)) {
	onEachScheme(t, func(t *testing.T, g grove) {
		planted := overLeaves(fewest, fewest, fewest)
		for range inner - 1 {
			planted = shape{children: []shape{planted}}
		}
		g.plant(planted)
		path := []link{g.root.Load()}
		for i := range inner {
			path = append(path, path[i].Get().links[0].Load())
		}
		h := g.domain.Handle()
		defer h.Release()
		var c cursor[int, int]
		c.open(g.Tree, h)
		defer c.close()
		c.widen()
		test(t, &c, path)
	})
}

func assertHeld(t *testing.T, want []link, guards ...reclaim.GuardPtr[node[int]]) {
	t.Helper()
	for i, g := range guards {
		assert.Equal(t, want[i], g.Ptr().WithMark(0), "guard %d", i)
	}
}

var leftmost = &Target[int]{Side: First}

func TestSeekHoldsTheLeafAndItsParent(t *testing.T) {
	withCursor(t, 3, func(t *testing.T, c *cursor[int, int], path []link) {
		c.seek(leftmost, nil)
		assertHeld(t, path[2:], c.above, c.here)
	})
}

func TestSeekUnderFrozenNodesHoldsTheAnchorToo(t *testing.T) {
	withCursor(t, 3, func(t *testing.T, c *cursor[int, int], path []link) {
		path[1].Get().freeze(thaw)
		path[2].Get().freeze(thaw)
		c.seek(leftmost, nil)
		assertHeld(t, path, c.above, c.here, c.beside, c.below)
	})
}

func TestJobHoldsItsNodeTheParentAndBothChildren(t *testing.T) {
	withCursor(t, 2, func(t *testing.T, c *cursor[int, int], path []link) {
		require.Equal(t, job(0), c.findJob(leftmost, split))
		assertHeld(t, path[1:], c.above, c.here)

		path[1].Get().freeze(merge)
		require.Equal(t, thaw, c.findJob(leftmost, split))
		assertHeld(t, path, c.above, c.here, c.below)

		path = append(path, path[1].Get().links[1].Load().WithMark(0))
		d := draft[int]{nodes: c.tree.nodes, handle: c.handle}
		defer d.settle()
		require.NoError(t, d.stock(perJob))
		c.below.Reset() // as for a helper that came another way
		c.replaceTop(&d, merge, leftmost)
		assertHeld(t, path, c.above, c.here, c.below, c.beside)
	})
}
