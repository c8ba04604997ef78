package btree

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

func TestNaturalSearchAgreesWithBinarySearch(t *testing.T) {
	all := []float64{math.NaN(), math.Inf(-1)}
	for i := range 2 * width {
		all = append(all, float64(i))
	}
	search := Natural[float64]()
	for from := range 3 {
		var keys []float64
		for i := from; len(keys) < width; i += 2 {
			keys = append(keys, all[i])
		}
		for n := range width + 1 {
			for _, key := range all {
				want, wantFound := slices.BinarySearchFunc(keys[:n], key, cmp.Compare)
				got, found := search((*[width]float64)(keys), n, key)
				require.True(t, got == want && found == wantFound, "%v in %v: %d, %v", key, keys[:n], got, found)
			}
		}
	}
}

// A grove is a tree whose entries are their keys.
type grove struct {
	*Tree[int, int]
	domain  *reclaim.Domain
	entries *reclaim.Arena[int]
}

func onEachScheme(t *testing.T, test func(*testing.T, grove)) {
	for _, s := range schemes.All {
		t.Run(s.Name, func(t *testing.T) {
			d := reclaim.NewDomain(s.Eager)
			test(t, grove{New[int, int](d, Natural[int](), false, 0), d, reclaim.NewArena[int](d)})
			require.NoError(t, d.Close())
		})
	}
}

func (g grove) set(t *testing.T, key int, present bool) {
	h := g.domain.Handle()
	defer h.Release()
	change := Change[int, int]{Target: Target[int]{Key: key}}
	if present {
		change.Entry = g.entries.New(h)
		*change.Entry.Get() = key
	}
	assert.NoError(t, g.apply(h, &change))
	g.entries.Retire(h, change.Old)
}

// check requires a sound shape, and that the domain has no node besides. It returns the height.
func (g grove) check(t *testing.T, want []int) (height int) {
	var (
		keys  []int
		nodes int
		visit func(n *node[int], depth, low, high int)
	)
	visit = func(n *node[int], depth, low, high int) {
		nodes++
		require.True(t, n.size() >= fewest || depth == 1 && n.size() > oneIf(n.inner), "%d links at depth %d", n.count, depth)
		for i, key := range n.keys[:n.count] {
			if !n.inner {
				height = cmp.Or(height, depth)
				require.True(t, depth == height && low <= key && key < high && *g.entry(n, i).Load().Get() == key, "key %d", key)
				keys = append(keys, key)
				continue
			}
			if i == n.size()-1 {
				require.True(t, high == math.MaxInt || key == high, "the last key is %d, and the parent has %d", key, high)
				key = high
			}
			visit(n.links[i].Load().Get(), depth+1, low, key)
			low = key
		}
	}
	if root := g.root.Load(); !root.IsNil() {
		visit(root.Get(), 1, math.MinInt, math.MaxInt)
	}
	require.True(t, slices.Equal(want, keys), "the tree has other keys than it should")
	require.Equal(t, len(want), g.Len())
	require.NoError(t, g.domain.Drain(context.Background()))
	require.EqualValues(t, nodes+len(keys), g.domain.Stats().Live)
	return height
}

func TestShapeHoldsAsWritersFillAndEmptyTheTree(t *testing.T) {
	const writers = 4
	keys := max(2*width*width, testenv.Scale(8000))
	onEachScheme(t, func(t *testing.T, g grove) {
		keepEvery := func(stride int) (kept []int) {
			var group sync.WaitGroup
			for order := range slices.Chunk(rand.Perm(keys), keys/writers) {
				group.Go(func() {
					for _, key := range order {
						g.set(t, key, key%stride == stride-1)
					}
				})
			}
			group.Wait()
			for key := stride - 1; key < keys; key += stride {
				kept = append(kept, key)
			}
			return kept
		}
		assert.GreaterOrEqual(t, g.check(t, keepEvery(1)), 3)
		g.check(t, keepEvery(13))
		assert.Zero(t, g.check(t, keepEvery(keys+1)))
	})
}

// The root and every other one of its children are frozen, as by writers that have stopped.
func TestReadersPassFrozenNodesAndWritersReplaceThem(t *testing.T) {
	onEachScheme(t, func(t *testing.T, g grove) {
		var keys []int
		for key := range 2 * width * width {
			keys = append(keys, key)
			g.set(t, key, true)
		}
		root := g.root.Load().Get()
		for i := 0; i < root.size(); i += 2 {
			root.links[i].Load().Get().freeze(thaw)
		}
		root.freeze(split)
		h := g.domain.Handle()
		for _, key := range keys {
			var guard reclaim.GuardPtr[int]
			require.True(t, g.Find(h, &Target[int]{Key: key}, g.entries, &guard))
			require.Equal(t, key, *guard.Get())
			guard.Release()
		}
		h.Release()
		require.True(t, root.frozen())

		g.set(t, 0, false)
		assert.False(t, g.root.Load().Get().frozen())
		g.check(t, keys[1:])
	})
}

// apply is Apply for a caller that has no use for the guard.
func (g grove) apply(h *reclaim.Handle, change *Change[int, int]) error {
	var guard reclaim.GuardPtr[int]
	err := g.Apply(h, change, g.entries, &guard)
	if guard != (reclaim.GuardPtr[int]{}) {
		guard.Release()
	}
	return err
}
