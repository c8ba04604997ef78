package contract

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/hazard"
)

func TestFlexNodeIsFreedOrRetiredWithAWeight(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		nodes := reclaim.NewFlexArena[int64](f.Domain)
		g, h := nodes.BorrowGuard()
		nodes.Free(h, nodes.New(h, 0, 8))
		assert.Equal(t, counts{freed: 1}, f.counts())
		g.Protect(nodes.New(h, 1, 8))
		nodes.RetireWeighted(h, g.Ptr(), 1000)
		assert.EqualValues(t, 8+8+8+1000, f.Stats().PendingBytes)
		g.ReleaseHandle()
	})
}

// A guard's Retire has a short way, once the scheme has seen a retire of the same handle.
func TestDrainWaitsForWhatAFinalizerRetiresThroughAGuard(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		children := reclaim.NewArena[int](f.Domain)
		held, h := children.BorrowGuard()
		var child reclaim.ConcurrentPtr[int]
		child.Store(children.New(h))
		held.Acquire(&child)
		f.onFinalize(func(h *reclaim.Handle, _ *node) {
			g := children.Guard(h)
			defer g.Release()
			children.Retire(h, children.New(h))
			g.Acquire(&child)
			g.Retire()
		})
		f.leaveToOthers(1)
		require.ErrorIs(t, f.drainFor(time.Second), context.DeadlineExceeded)
		held.ReleaseHandle()
		f.drain()
		assert.Equal(t, counts{freed: 3}, f.counts())
	})
}

func TestEachRetireThroughAGuardIsWeighed(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		f.useArena(reclaim.WithWeight(func(*node) int64 { return 1000 }))
		f.with(func(h *reclaim.Handle) {
			h.SkipFinalizers()
			g := f.nodes.Guard(h)
			defer g.Release()
			for range 3 {
				g.Protect(f.nodes.New(h))
				g.Retire()
			}
			f.nodes.RetireWeighted(h, f.nodes.New(h), 7)
			assert.EqualValues(t, 4*nodeSize+3*1000+7, f.Stats().PendingBytes)
		})
	})
}

func TestLargeNodesRetiredThroughAGuardDoNotWaitForAFullBatch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, hazard.New())
		nodes := reclaim.NewArena[[64 << 10]byte](f.Domain)
		g, h := nodes.BorrowGuard()
		for range 16 {
			g.Protect(nodes.New(h))
			g.Retire()
		}
		g.ReleaseHandle()
		assert.Equal(t, counts{freed: 16}, f.counts())
	})
}

func TestPairRetiresToItsOwnArenaAfterAGuardOfAnother(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		f.with(func(h *reclaim.Handle) {
			own, other := f.nodes.Guard(h), reclaim.NewArena[int](f.Domain).Guard(h)
			own.Release()
			other.Release()
			first, second := f.nodes.GuardPair(h)
			second.Protect(f.nodes.New(h))
			second.Retire()
			first.ReleaseWith(second)
		})
		f.drain()
		f.assertAllFreed(1)
	})
}

func TestNegativeLengthIsRefusedThoughTheSumHasItsSizeClass(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		nodes := reclaim.NewFlexArena[int64](f.Domain)
		f.with(func(h *reclaim.Handle) {
			nodes.New(h, 0, 8)
			for _, lengths := range [][2]int{{-1, 16}, {2, -8}} {
				_, err := nodes.TryNew(h, lengths[0], lengths[1])
				assert.ErrorContains(t, err, "negative")
			}
		})
	})
}

func TestCollectionSparesTheNodeOfItsOwnHandlesGuard(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		f.onFinalize(func(_ *reclaim.Handle, n *node) { assert.Zero(t, n.value, "freed under its guard") })
		g, h := f.nodes.BorrowGuard()
		g.Protect(f.nodes.New(h))
		g.Get().value = 1
		f.nodes.Retire(h, g.Ptr())
		f.churn(h, 10) // over the budget, each retire collects
		g.Get().value = 0
		g.ReleaseHandle()
	}, reclaim.WithByteBudget(1))
}

func TestGuardThatHasRetiredItsNodeNoLongerHoldsIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, hazard.New(), reclaim.WithPortableFences())
		f.with(func(h *reclaim.Handle) {
			f.churn(h, 1) // the first retire takes a slower way
			g := f.guardNew(h)
			defer g.Release()
			g.Retire()
			f.drain()
		})
	})
}

func TestRetireOfAGuardThatFailedToAcquireFreesWhatItHeld(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		for range 3 { // a reused handle is released in a shorter way
			var link reclaim.ConcurrentPtr[node]
			g, h := f.nodes.BorrowGuard()
			g.Protect(f.nodes.New(h))
			f.nodes.Retire(h, g.Ptr())
			g.AcquireIfCheap(&link, link.Load())
			g.Retire()
			g.ReleaseHandle()
			require.NoError(t, f.drainFor(10*time.Second))
		}
	})
}

func TestPanicOfAWeightFunctionKeepsNothingFromDrain(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		weighed := reclaim.NewArena[int](f.Domain, reclaim.WithWeight(func(*int) int64 { panic("oops") }))
		f.with(func(h *reclaim.Handle) {
			f.churn(h, 1)
			require.Equal(t, "oops", panicOf(func() { weighed.Retire(h, weighed.New(h)) }))
			f.nodes.Close()
			for range 3 {
				h.Quiesce()
				idleFor(time.Second)
			}
			assert.Zero(t, f.Stats().Pending)
			assert.Zero(t, f.nodes.ReservedBytes())
		})
	})
}

func TestRetireThroughAGuardFreesWhatProtectMadeReady(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, fixedPlan{Protection: reclaim.ByCall, Join: func(m *reclaim.Member) reclaim.Hooks {
			clock, free := new(reclaim.Word), func() { m.FreeKept(0); m.FreeShared(0) }
			return reclaim.Hooks{
				Collect: free,
				Protect: func(next, _ reclaim.Node) {
					if next.Address() == 0 {
						m.FreeShared(0)
					}
				},
				Retire: func(n reclaim.Node) {
					m.Keep(n, 0)
					m.Share()
					m.KeepNext(10, clock)
				},
			}
		}})
		f.with(func(h *reclaim.Handle) {
			f.churn(h, 2) // the first is shared, and the second kept
			g := f.guardNew(h)
			g.Retire()
			assert.EqualValues(t, 1, f.finalized.Load())
			g.Release()
		})
	})
}
