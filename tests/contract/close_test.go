package contract

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

func TestCloseFinalizesRetiredNodesOnlyAndGivesAllBack(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		f.onFinalize(f.retireNext, reclaim.WithOffHeap())
		f.with(func(h *reclaim.Handle) {
			h.SkipFinalizers()
			f.allocate(h, 50)
			f.nodes.Retire(h, f.chain(h, 300))
		})
		for range 2 {
			require.NoError(t, f.Close())
			assert.Equal(t, reclaim.Stats{Scheme: f.scheme, Fence: f.fence, Freed: 300}, f.Stats())
			assert.EqualValues(t, 300, f.finalized.Load())
		}
	})
}

func TestCloseWithHandlesHeldFreesNothing(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		handles, n := f.litter()
		before := f.Stats()
		err := f.Close()
		assert.ErrorIs(t, err, reclaim.ErrBusy)
		assert.ErrorContains(t, err, "handles are held (5)")
		assert.Equal(t, before, f.Stats())

		f.churn(handles[0], 1)
		releaseAll(handles)
		require.NoError(t, f.Close())
		f.assertAllFreed(n + 1)
	})
}

func TestCloseWaitsForARunningTimer(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		var finished atomic.Bool
		f.onFinalize(func(*reclaim.Handle, *node) {
			time.Sleep(5 * time.Second)
			finished.Store(true)
		})
		f.leaveToOthers(1)
		idleFor(time.Second)
		require.EqualValues(t, 1, f.finalized.Load(), "the timer is in the finalizer")
		require.NoError(t, f.Close())
		assert.True(t, finished.Load())
	})
}

// A bubble fails if it ends with a goroutine asleep in it.
func TestTickThatMeetsCloseDoesNotOutliveIt(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		f.onFinalize(func(*reclaim.Handle, *node) { time.Sleep(time.Second) })
		f.leaveToOthers(1)
		require.NoError(t, f.Close())
		f.assertAllFreed(1)
	})
}

func TestCloseWaitsForATickThatHasFiredAndNotYetRun(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		var ticks atomic.Int64
		beforeTicks(f.Domain, func() {
			time.Sleep(5 * time.Second)
			ticks.Add(1)
		})
		f.leaveToOthers(1)
		idleFor(time.Second)
		require.NoError(t, f.Close())
		assert.EqualValues(t, 1, ticks.Load())
		idleFor(time.Minute)
		assert.EqualValues(t, 1, ticks.Load(), "the timer ran after Close")
	})
}

func TestTimerGoesOnAfterItMetACloseThatFailed(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		var held *reclaim.Handle
		slow := reclaim.NewArena[int](f.Domain, reclaim.WithFinalizer(func(*reclaim.Handle, *int) {
			time.Sleep(time.Second)
			held = f.Handle()
		}))
		f.leaveOneToOthers(slow)
		require.ErrorIs(t, f.Close(), reclaim.ErrBusy)
		held.Release()
		f.leaveToOthers(10)
		idleFor(time.Second)
		assert.Equal(t, counts{freed: 11}, f.counts())
	})
}

func TestCloseEndsAWaitingDrain(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		r := f.stalledReader()
		drained := make(chan error)
		go func() { drained <- f.Drain(t.Context()) }()
		idleFor(50 * time.Millisecond)
		r.leave()
		require.NoError(t, f.Close())
		assert.NoError(t, <-drained)
		f.assertAllFreed(1)
	})
}

func TestNoGoroutineOutlivesClose(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	var fixtures []*fixture
	for _, s := range schemes.All {
		f := newFixture(t, s.Default)
		f.leaveToOthers(1)
		fixtures = append(fixtures, f)
	}
	// Each timer has run once, and is armed again when its domain closes.
	for _, f := range fixtures {
		require.Eventually(t, func() bool { return f.finalized.Load() == 1 }, time.Minute, time.Millisecond)
		f.leaveToOthers(1)
		require.NoError(t, f.Close())
		f.assertAllFreed(2)
	}
}

// A borrower either gets a working handle, and Close fails, or it panics.
func TestCloseRacesWithBorrowersSafely(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		f.useArena(reclaim.WithOffHeap())
		var retired atomic.Int64
		var wg sync.WaitGroup
		for range 3 {
			wg.Go(func() {
				assert.Contains(t, panicOf(func() {
					for {
						f.with(func(h *reclaim.Handle) { f.churn(h, 1) })
						retired.Add(1)
						runtime.Gosched()
					}
				}), "use of a closed domain")
			})
		}
		for retired.Load() < 100 {
			runtime.Gosched()
		}
		for err := f.Close(); err != nil; err = f.Close() {
			require.ErrorIs(t, err, reclaim.ErrBusy)
			runtime.Gosched()
		}
		wg.Wait()
		f.assertAllFreed(int(retired.Load()))
	})
}

func TestClosedArenaLeavesTheCountsExact(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		others := reclaim.NewArena[int](f.Domain)
		f.with(func(h *reclaim.Handle) { others.New(h) })
		reserved := f.Stats().ReservedBytes

		// Free slots stay in the caches of a held handle and a released one.
		handles := f.borrow(2)
		for _, h := range handles {
			f.retire(h, f.allocate(h, 500)[:200])
		}
		handles[0].Release()
		defer handles[1].Release()
		defer keepQuiescing(handles[1:])()

		f.nodes.Close()
		f.nodes.Close()
		f.drain()
		assert.Equal(t, counts{live: 1, freed: 400}, f.counts())
		assert.EqualValues(t, 400, f.finalized.Load(), "nodes never retired go without finalizer")
		assert.Equal(t, reserved, f.Stats().ReservedBytes)
	})
}

func TestClosedArenaStaysUntilItsGuardsAreReleased(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		f.useArena(reclaim.WithOffHeap())
		h := f.Handle()
		g := f.guardNew(h)
		g.Get().value = 42
		f.nodes.Close()
		f.drain()
		idleFor(time.Second)
		assert.EqualValues(t, 42, g.Get().value)

		f.nodes.Retire(h, g.Ptr())
		require.ErrorIs(t, f.drainFor(time.Second), context.DeadlineExceeded)
		g.Release()
		h.Release()
		idleFor(time.Second)
		f.assertAllFreed(1)
		assert.Zero(t, f.Stats().ReservedBytes)
	})
}

func TestFinalizersMayUseAClosedArena(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		f.onFinalize(f.retireNext, reclaim.WithOffHeap())
		f.with(func(h *reclaim.Handle) {
			h.SkipFinalizers()
			f.nodes.Retire(h, f.chain(h, 200))
		})
		f.nodes.Close()
		f.drain()
		f.assertAllFreed(200)
		assert.Zero(t, f.Stats().ReservedBytes)
	})
}

func TestArenasComeAndGoInABusyDomain(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		const goroutines = 4
		rounds := testenv.Scale(100)
		stop := inBackground(1, func() {
			assert.NoError(t, f.drainFor(time.Minute))
			runtime.Gosched()
		})
		var wg sync.WaitGroup
		for range goroutines {
			wg.Go(func() {
				for range rounds {
					own := &fixture{Domain: f.Domain}
					own.useArena(reclaim.WithOffHeap())
					f.with(func(h *reclaim.Handle) { own.retire(h, own.allocate(h, 30)[:20]) })
					own.nodes.Close()
				}
			})
		}
		wg.Wait()
		stop()
		f.drain()
		assert.Equal(t, counts{freed: goroutines * rounds * 20}, f.counts())
		assert.Zero(t, f.Stats().ReservedBytes)
	})
}
