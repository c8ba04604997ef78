package contract

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
)

const (
	heavy  = 10 << 20
	budget = 64 << 20
)

func weighing(bytes int64) reclaim.ArenaOption {
	return reclaim.WithWeight(func(*node) int64 { return bytes })
}

func TestPendingBytesAreSizePlusWeight(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		f.useArena(reclaim.WithWeight(func(n *node) int64 { return n.value }))
		f.with(func(h *reclaim.Handle) {
			h.SkipFinalizers()
			for _, weight := range []int64{1000, 0, -5, math.MinInt64, 1 << 40} {
				p := f.nodes.New(h)
				p.Get().value = weight
				f.nodes.Retire(h, p)
			}
		})
		assert.Equal(t, int64(5*nodeSize+1000+1<<40), f.Stats().PendingBytes)
		f.drain()
		f.assertAllFreed(5)
	})
}

// No threshold that counts nodes is reached, and the timer stands still.
func TestBudgetHoldsWhileReadersMove(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		f.useArena(weighing(heavy))
		handles := f.borrow(4)
		defer releaseAll(handles)
		var root reclaim.ConcurrentPtr[node]
		for i := range 90 {
			// The readers take turns, and one is inside during each retire.
			writer, reader := handles[i%2], handles[2+i%2]
			g := f.nodes.Guard(reader)
			g.Acquire(&root)
			f.nodes.Retire(writer, root.Swap(f.nodes.New(writer)))
			require.LessOrEqual(t, f.Stats().PendingBytes, int64(budget+heavy), "after %d", i)
			g.Release()
		}
	}, reclaim.WithByteBudget(budget))
}

func TestBudgetHoldsAcrossShortBorrows(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		f.useArena(weighing(heavy))
		for range 50 {
			f.with(func(h *reclaim.Handle) { f.churn(h, 1) })
			require.LessOrEqual(t, f.Stats().PendingBytes, int64(budget))
		}
	}, reclaim.WithByteBudget(budget))
}

func TestPassingTheBudgetNeverBlocksAndIsMadeUpFor(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		const n = 20
		f.useArena(weighing(heavy))
		start := time.Now()
		var readers []reader
		for range n {
			readers = append(readers, f.stalledReader())
		}
		assert.Zero(t, time.Since(start))
		assert.Equal(t, int64(n*(heavy+nodeSize)), f.Stats().PendingBytes)

		for _, r := range readers {
			r.leave()
		}
		f.with(func(h *reclaim.Handle) { f.churn(h, 3) })
		assert.LessOrEqual(t, f.Stats().PendingBytes, int64(budget))
	}, reclaim.WithByteBudget(budget))
}

func TestPanicInWeightLeavesTheNodeLive(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		f.useArena(reclaim.WithWeight(func(n *node) int64 { return 1 / n.value }))
		f.with(func(h *reclaim.Handle) {
			p := f.nodes.New(h)
			assert.Contains(t, panicOf(func() { f.nodes.Retire(h, p) }), "divide by zero")
			assert.Equal(t, counts{live: 1}, f.counts())
			p.Get().value = 1
			f.nodes.Retire(h, p)
		})
		f.drain()
		f.assertAllFreed(1)
	})
}
