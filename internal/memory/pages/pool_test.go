package pages

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"
)

func mustTake(t *testing.T, p *pool, h *Holder, pages int, how placement) []byte {
	memory, err := p.take(h, pages*Size, how)
	require.NoError(t, err)
	return memory
}

func TestPagesThatTheSystemKeepsStayCountedAndAreUsedFirst(t *testing.T) {
	p, s := newFakePool(t)
	s.refuses = func(call string) bool { return call == "discard" }
	var h, next Holder
	mustTake(t, p, &next, 1, apart) // which keeps the chunk mapped
	first, second := mustTake(t, p, &h, 1, apart), mustTake(t, p, &h, 2, apart)
	p.put(&h, first)
	p.put(&h, second)
	p.shed(&h)
	require.Equal(t, 3*Size, h.spare)

	merged := p.reuse(&h, 3*Size)
	require.Same(t, &first[0], &merged[0])
	p.put(&h, merged)
	p.close(&h)
	require.Same(t, &first[0], &mustTake(t, p, &next, 1, apart)[0])
	require.Equal(t, 2*Size, p.nobody.spare)
}

func TestHoldersThatShareHugePagesSideBySideGetThemAll(t *testing.T) {
	p, s := newFakePool(t)
	p.minChunk, p.maxChunk = 32*Size, 32*Size
	var holders [2]Holder
	for i := range 20 {
		for _, page := range s.pagesOf(mustTake(t, p, &holders[i%2], 3, sharing)) {
			require.True(t, page.allowed)
		}
	}
	require.Equal(t, [2]Holder{{2 * Size}, {2 * Size}}, holders)
}

func TestLargeBlockStartsAtAHugePageAndGetsTheWholeOnes(t *testing.T) {
	p, s := newFakePool(t)
	p.minChunk = 32 * Size
	mustTake(t, p, &p.nobody, 1, apart)
	for i, page := range s.pagesOf(mustTake(t, p, &p.nobody, 9, apart)) {
		require.Equal(t, i < 8, page.allowed, "page %d", i)
	}
}

func TestHugePageLargerThanAChunkCostsSmallBlocksNothing(t *testing.T) {
	p, _ := newFakePool(t)
	p.huge = 512 << 20
	mustTake(t, p, &p.nobody, 5, apart)
	require.Equal(t, p.minChunk, p.mapped)
}

func TestRefusedChunkIsTriedAgainAtTheSizeWanted(t *testing.T) {
	p, s := newFakePool(t)
	calls := 0
	s.refuses = func(string) bool { calls++; return calls == 1 }
	mustTake(t, p, &p.nobody, 1, apart)
	require.Equal(t, Size, p.mapped)
}

func TestImpossibleSizeIsAnError(t *testing.T) {
	for _, size := range []int{math.MinInt, 0, math.MaxInt - Size, math.MaxInt} {
		_, err := Map(size)
		require.ErrorIs(t, err, errSize)
	}
}
