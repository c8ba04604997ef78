package contract

import (
	"math"
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/memory/pages"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

func TestScatteredSurvivorsKeepOnlyTheirPages(t *testing.T) {
	if !pages.CanDiscard || pages.Size > 4096 {
		t.Skip("needs a system that takes small pages back")
	}
	type entry [4104]byte
	inBubble(t, func(t *testing.T, f *fixture) {
		entries := reclaim.NewArena[entry](f.Domain, reclaim.WithOffHeap())
		all := make([]reclaim.MarkedPtr[entry], max(4000, large(32_768)))
		f.with(func(h *reclaim.Handle) {
			for i := range all {
				all[i] = entries.New(h)
				all[i].Get()[0], all[i].Get()[len(entry{})-1] = 1, 1
			}
		})
		peak := f.Stats().ReservedBytes
		rand.New(rand.NewPCG(1, 1)).Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
		f.with(func(h *reclaim.Handle) {
			for _, p := range all[len(all)/100:] {
				entries.Retire(h, p)
			}
		})
		f.drain()
		t.Logf("from %d KiB to %d", peak>>10, f.Stats().ReservedBytes>>10)
		f.assertTrimmed(peak, peak/8)
		for _, p := range all[:len(all)/100] {
			require.EqualValues(t, 2, p.Get()[0]+p.Get()[len(entry{})-1])
		}
	})
}

func TestOverwritingOneLargeValueKeepsFewCopies(t *testing.T) {
	testenv.OneProcessor(t)
	type value [256 << 10]byte
	inBubble(t, func(t *testing.T, f *fixture) {
		values := reclaim.NewArena[value](f.Domain, reclaim.WithOffHeap())
		var root reclaim.ConcurrentPtr[value]
		var peak int64
		for range testenv.Scale(400) {
			g, h := values.BorrowGuard()
			values.Retire(h, root.Swap(values.New(h)))
			g.ReleaseHandle()
			peak = max(peak, f.Stats().ReservedBytes)
		}
		t.Logf("peak %d KiB", peak>>10)
		assert.LessOrEqual(t, peak, int64(6<<20))
	})
}

func TestNewOfALargeNodeAllocatesNoTemporary(t *testing.T) {
	type value [256 << 10]byte
	onEach(t, func(t *testing.T, f *fixture) {
		values := reclaim.NewArena[value](f.Domain, reclaim.WithMaxNodes(1))
		f.with(func(h *reclaim.Handle) {
			values.Free(h, values.New(h))
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			values.New(h)
			runtime.ReadMemStats(&after)
			assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(len(value{})))
		})
	})
}

func TestLimitIsReachedThoughIdleHandlesCacheSlots(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		const limit = 10_000
		f.useArena(reclaim.WithMaxNodes(limit))
		idle := f.borrow(3)
		defer releaseAll(idle)
		for _, h := range idle {
			f.allocate(h, 70)
		}
		f.with(func(h *reclaim.Handle) { assert.Len(t, f.fill(h), limit-3*70) })
	})
}

func TestChargeSharesTheLimitWithNodes(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		const limit = 1 << 20
		f.useArena(reclaim.WithMaxBytes(limit))
		require.ErrorIs(t, f.nodes.Charge(limit+1), reclaim.ErrLimit)
		require.NoError(t, f.nodes.Charge(limit/2))
		require.ErrorIs(t, f.nodes.Charge(math.MaxInt64), reclaim.ErrLimit)
		f.with(func(h *reclaim.Handle) {
			ps := f.fill(h)
			assert.InDelta(t, limit-2048, f.Stats().ReservedBytes, 2048)
			assert.ErrorIs(t, f.nodes.Charge(limit/8), reclaim.ErrLimit)
			f.retire(h, ps)
		})
		f.drain()
		if f.scheme != "lfrc" || pages.CanDiscard && pages.Size == 4096 {
			assert.NoError(t, f.nodes.Charge(limit/8), "free slots make room")
		}
		f.nodes.Close()
		f.drain()
		assert.NoError(t, f.nodes.Charge(-limit/2))
		assert.Zero(t, f.Stats().ReservedBytes)
	})
}
