package contract

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
)

// checkWorkLimit lets a backlog come free all at once, and has ordinary calls
// work it off, none of which may finalize more than limit nodes.
func checkWorkLimit(t *testing.T, f *fixture, backlog, limit int) {
	bounded := func(call func()) {
		before := f.finalized.Load()
		call()
		if n := f.finalized.Load() - before; n > int64(limit) {
			t.Errorf("one call finalized %d nodes", n)
		}
	}
	r := f.stalledReader()
	f.leaveToOthers(backlog)
	require.Equal(t, counts{pending: 1 + backlog}, f.counts())
	bounded(r.guard.Release)
	bounded(r.Release)

	h := f.Handle()
	retired := 1 + backlog
	for ; f.finalized.Load() <= int64(backlog) && retired < 2*backlog+10_000; retired++ {
		bounded(func() { f.churn(h, 1) })
	}
	bounded(h.Release)
	assert.Greater(t, f.finalized.Load(), int64(backlog), "later retires work the backlog off")
	f.drain()
	f.assertAllFreed(retired)
}

func TestNoCallPaysForAWholeBacklog(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) { checkWorkLimit(t, f, large(1_000_000), 8192) })
}

func TestWorkLimitCanBeLowered(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) { checkWorkLimit(t, f, 1000, 10) }, reclaim.WithWorkLimit(10))
}

func TestWorkLimitCutsAChainOfFinalizers(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		f.onFinalize(func(h *reclaim.Handle, n *node) { f.nodes.Free(h, n.next.Load()) })
		f.with(func(h *reclaim.Handle) { f.nodes.Free(h, f.chain(h, 100)) })
		assert.EqualValues(t, 10, f.finalized.Load())
		idleFor(time.Second)
		f.assertAllFreed(100)
	}, reclaim.WithWorkLimit(10))
}

func TestSkipFinalizersLeavesThemAllToOthers(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		const n = 5000
		f.leaveToOthers(n)
		f.with(func(h *reclaim.Handle) {
			h.SkipFinalizers()
			f.churn(h, n)
			f.nodes.Free(h, f.nodes.New(h))
			g := f.guardNew(h)
			g.Retire()
			g.Release()
			h.Enter().Leave()
		})
		assert.Zero(t, f.finalized.Load())

		f.with(func(h *reclaim.Handle) {
			f.nodes.Free(h, f.nodes.New(h))
			assert.Positive(t, f.finalized.Load(), "the next borrower finalizes again")
		})
		idleFor(time.Second)
		f.assertAllFreed(2*n + 3)
	}, reclaim.WithByteBudget(1000))
}

func TestSkipFinalizersStillFreesNodesThatHaveNone(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		plain := reclaim.NewArena[int](f.Domain)
		f.with(func(h *reclaim.Handle) {
			h.SkipFinalizers()
			plain.Free(h, plain.New(h))
			f.nodes.Free(h, f.nodes.New(h))
		})
		assert.Equal(t, counts{pending: 1, freed: 1}, f.counts())
	})
}

// The limit is far below a scheme's batch, and the timer gives no help.
func TestRetiresKeepUpUnderASmallWorkLimit(t *testing.T) {
	for _, limit := range []int{1, 10} {
		inBubble(t, func(t *testing.T, f *fixture) {
			f.with(func(h *reclaim.Handle) {
				f.churn(h, 20_000)
				assert.Less(t, f.counts().pending, 5000, "by Arena.Retire, with a limit of %d", limit)
				for range 20_000 {
					g := f.guardNew(h)
					g.Retire()
					g.Release()
				}
				assert.Less(t, f.counts().pending, 5000, "by GuardPtr.Retire, with a limit of %d", limit)
			})
		}, reclaim.WithWorkLimit(limit))
	}
}
