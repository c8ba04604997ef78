package contract

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

// litter leaves a few nodes, fewer than any threshold, with each of several
// handles, and returns those still held and the number of nodes.
func (f *fixture) litter() ([]*reclaim.Handle, int) {
	const handleCount, each = 5, 7
	r := f.stalledReader()
	handles := f.borrow(handleCount)
	for _, h := range handles {
		h.SkipFinalizers()
		f.churn(h, each)
	}
	r.SkipFinalizers()
	r.leave()
	require.Equal(f.t, counts{pending: 1 + handleCount*each}, f.counts())
	return handles, 1 + handleCount*each
}

func TestDrainReachesReleasedHandlesWithoutSleeping(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		handles, n := f.litter()
		releaseAll(handles)
		start := time.Now()
		f.drain()
		assert.Zero(t, time.Since(start))
		f.assertAllFreed(n)
	})
}

func TestDrainReachesHeldIdleHandles(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		handles, n := f.litter()
		defer releaseAll(handles)
		if f.scheme == "qsbr" {
			require.ErrorIs(t, f.drainFor(time.Second), context.DeadlineExceeded, "silent handles block it")
			defer keepQuiescing(handles)()
		}
		start := time.Now()
		f.drain()
		assert.Less(t, time.Since(start), 50*time.Millisecond, "that was the timer's work")
		f.assertAllFreed(n)
	})
}

// keepQuiescing lends the handles to a goroutine that quiesces them, until stop.
func keepQuiescing(handles []*reclaim.Handle) (stop func()) {
	return inBackground(1, func() {
		for _, h := range handles {
			h.Quiesce()
		}
		time.Sleep(time.Millisecond)
	})
}

// inBackground has several goroutines repeat step, until stop.
func inBackground(goroutines int, step func()) (stop func()) {
	var stopped atomic.Bool
	var wg sync.WaitGroup
	for range goroutines {
		wg.Go(func() {
			for !stopped.Load() {
				step()
			}
		})
	}
	return func() {
		stopped.Store(true)
		wg.Wait()
	}
}

func TestDrainDoesNotSleepWhileAChainGetsShorter(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		const length = 3000
		f.onFinalize(f.retireNext)
		f.with(func(h *reclaim.Handle) { f.nodes.Retire(h, f.chain(h, length)) })
		start := time.Now()
		f.drain()
		assert.Zero(t, time.Since(start))
		f.assertAllFreed(length)
	})
}

func TestDrainWaitsForAReader(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		time.AfterFunc(time.Second, f.stalledReader().leave)
		start := time.Now()
		f.drain()
		assert.InDelta(t, 1.005, time.Since(start).Seconds(), 0.006)
		f.assertAllFreed(1)
	})
}

func TestDrainWaitsForAFinalizerOnAnotherGoroutine(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		f.onFinalize(func(*reclaim.Handle, *node) { time.Sleep(time.Second) })
		go f.with(func(h *reclaim.Handle) { f.nodes.Free(h, f.nodes.New(h)) })
		idleFor(0)
		assert.ErrorContains(t, f.drainFor(time.Second/2), "1 nodes pending, and finalizers or another sweep still to finish")
		f.drain()
		f.assertAllFreed(1)
		idleFor(0)
	})
}

// leaveSlowChain retires a chain whose nodes take a second each to finalize. Each
// frees the next through another handle, so that it looks like later garbage.
func (f *fixture) leaveSlowChain(length int) {
	f.onFinalize(func(_ *reclaim.Handle, n *node) {
		time.Sleep(time.Second)
		f.with(func(other *reclaim.Handle) {
			other.SkipFinalizers()
			f.nodes.Free(other, n.next.Load())
		})
	})
	f.with(func(h *reclaim.Handle) {
		h.SkipFinalizers()
		f.nodes.Retire(h, f.chain(h, length))
	})
}

func TestDrainWaitsForWhatTheTimerHasInHand(t *testing.T) {
	inBubble(t, func(_ *testing.T, f *fixture) {
		f.leaveSlowChain(2)
		idleFor(time.Second / 2)
		f.drain()
		f.assertAllFreed(2)
	})
}

func TestDrainThatIsCutShortSaysSo(t *testing.T) {
	for name, headStart := range map[string]time.Duration{"in its own sweep": 0, "behind the timer": time.Second / 2} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(t *testing.T, f *fixture) {
				f.leaveSlowChain(9)
				idleFor(headStart)
				assert.ErrorIs(t, f.drainFor(4200*time.Millisecond), context.DeadlineExceeded)
				f.drain()
				f.assertAllFreed(9)
			})
		})
	}
}

func TestTimerWorksWhileADrainIsInASlowFinalizer(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		slow := reclaim.NewArena[int](f.Domain, reclaim.WithFinalizer(func(h *reclaim.Handle, _ *int) {
			defer keepQuiescing([]*reclaim.Handle{h})()
			time.Sleep(3 * time.Second)
		}))
		parents := reclaim.NewArena[int](f.Domain, reclaim.WithFinalizer(func(*reclaim.Handle, *int) {
			f.leaveOneToOthers(slow)
		}))
		f.leaveOneToOthers(parents)
		drained := make(chan error)
		go func() { drained <- f.Drain(t.Context()) }()
		idleFor(time.Second)
		f.leaveToOthers(10)
		idleFor(time.Second)
		assert.EqualValues(t, 10, f.finalized.Load())
		assert.NoError(t, <-drained)
	})
}

func TestStallHandlerMayDrain(t *testing.T) {
	schemesInBubble(t, func(t *testing.T, s schemes.Named) {
		var f *fixture
		drained := make(chan error, 1)
		f = newFixture(t, s.Default, reclaim.WithStallHandler(0, func(reclaim.Stall) { drained <- f.Drain(t.Context()) }))
		r := f.stalledReader()
		idleFor(time.Second)
		r.leave()
		idleFor(time.Second)
		require.Len(t, drained, 1)
		assert.NoError(t, <-drained)
		f.assertAllFreed(1)
	})
}

func TestDrainErrorWrapsTheContextsAndNamesTheHandle(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		r := f.stalledReader()
		defer r.leave()
		r.SetLabel("slow query")
		blame := fmt.Sprintf(`by handle %d ("slow query")`, r.ID())

		cancelled, cancel := context.WithCancel(t.Context())
		cancel()
		err := f.Drain(cancelled)
		assert.ErrorIs(t, err, context.Canceled)
		assert.ErrorContains(t, err, blame)

		err = f.drainFor(2 * time.Second)
		assert.ErrorIs(t, err, context.DeadlineExceeded)
		assert.ErrorContains(t, err, "1 nodes pending, blocked for 2")
		assert.ErrorContains(t, err, blame)
		assert.Equal(t, counts{pending: 1}, f.counts())
	})
}

func TestDrainIgnoresReadersWhenNothingIsPending(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		f.with(func(h *reclaim.Handle) {
			defer f.guardNew(h).Release()
			assert.NoError(t, f.drainFor(0))
		})
	})
}

func TestDrainKeepsItsPromiseWhileOthersRetire(t *testing.T) {
	test := func(t *testing.T, f *fixture) {
		const drainers, length = 3, 5
		stop := inBackground(3, func() {
			f.with(func(h *reclaim.Handle) { f.churn(h, 10) })
			runtime.Gosched()
		})
		var wg sync.WaitGroup
		for range drainers {
			wg.Go(func() {
				var finalized atomic.Int64
				own := &fixture{Domain: f.Domain}
				own.onFinalize(func(h *reclaim.Handle, n *node) {
					own.retireNext(h, n)
					finalized.Add(1)
				})
				for round := range testenv.Scale(60) {
					f.with(func(h *reclaim.Handle) { own.nodes.Retire(h, own.chain(h, length)) })
					assert.NoError(t, f.drainFor(time.Minute))
					assert.EqualValues(t, (round+1)*length, finalized.Load())
				}
			})
		}
		wg.Wait()
		stop()
		f.drain()
		assert.Zero(t, f.counts().live+f.counts().pending)
	}
	onEach(t, test)
	onEachEager(t, test)
}
