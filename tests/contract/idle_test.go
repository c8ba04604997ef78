package contract

import (
	"runtime"
	"sync/atomic"
	"testing"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

func TestIdleDomainFreesGarbageOfReleasedHandles(t *testing.T) {
	inBubble(t, func(_ *testing.T, f *fixture) {
		handles, n := f.litter()
		releaseAll(handles)
		idleFor(time.Second)
		f.assertAllFreed(n)
	})
}

func TestIdleDomainFreesGarbageOfHeldHandles(t *testing.T) {
	inBubble(t, func(_ *testing.T, f *fixture) {
		handles, n := f.litter()
		defer releaseAll(handles)
		if f.scheme == "qsbr" {
			defer keepQuiescing(handles)()
		}
		idleFor(time.Second)
		f.assertAllFreed(n)
	})
}

func TestIdleDomainFreesGarbageOfDroppedHandles(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		const burst = 500
		r := f.stalledReader()
		handles := f.borrow(burst)
		for _, h := range handles {
			f.churn(h, 2)
		}
		releaseAll(handles)
		members, _ := scanLength(f.Domain)
		require.Less(t, members, burst/2)
		r.leave()
		idleFor(time.Second)
		f.assertAllFreed(1 + 2*burst)
	})
}

func TestIdleDomainFreesABacklogAfterALongStall(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		n := testenv.Scale(50_000)
		r := f.stalledReader()
		f.leaveToOthers(n)
		idleFor(10 * time.Second)
		require.Positive(t, f.counts().pending)
		r.SkipFinalizers()
		r.leave()
		idleFor(time.Second)
		f.assertAllFreed(1 + n)
	})
}

func TestIdleDomainWorksOffAChain(t *testing.T) {
	inBubble(t, func(_ *testing.T, f *fixture) {
		const length = 2000
		f.onFinalize(f.retireNext)
		f.with(func(h *reclaim.Handle) {
			h.SkipFinalizers()
			f.nodes.Retire(h, f.chain(h, length))
		})
		idleFor(time.Second)
		f.assertAllFreed(length)
	})
}

func TestTimerRunsOnlyWhileThereIsGarbage(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		ticks := countTicks(f.Domain)
		f.with(func(h *reclaim.Handle) { f.guardNew(h).Release() })
		idleFor(time.Minute)
		assert.Zero(t, ticks.Load())

		for round := 1; round <= 3; round++ {
			f.leaveToOthers(10)
			idleFor(time.Minute)
			assert.Equal(t, counts{live: 1, freed: 10 * round}, f.counts())
			assert.EqualValues(t, round, ticks.Load())
		}

		f.leaveToOthers(10)
		require.NoError(t, f.Close())
		idleFor(time.Minute)
		assert.EqualValues(t, 3, ticks.Load())
	})
}

func TestTimerStopsOnceMemoryIsBack(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		ticks := countTicks(f.Domain)
		f.useArena(reclaim.WithSpareBytes(0))
		f.with(func(h *reclaim.Handle) { f.retire(h, f.allocate(h, 3000)) })
		idleFor(time.Second)
		settled := ticks.Load()
		idleFor(time.Minute)
		assert.Equal(t, settled, ticks.Load())
	})
}

// Each retire falls on the very instant of a tick that is about to disarm.
func TestRetireThatRacesWithTheTimerIsNotForgotten(t *testing.T) {
	inBubble(t, func(_ *testing.T, f *fixture) {
		rounds := testenv.Scale(200)
		for round := range rounds {
			f.leaveToOthers(1)
			time.Sleep(100 * time.Millisecond)
			f.leaveToOthers(1)
			idleFor(time.Second)
			f.assertAllFreed(2 * (round + 1))
		}
	})
}

func TestDroppedDomainIsCollectedOnceItsGarbageIsFreed(t *testing.T) {
	var finalized atomic.Int64
	var domains []weak.Pointer[reclaim.Domain]
	for _, s := range schemes.All {
		used := &fixture{Domain: reclaim.NewDomain(s.Default)}
		used.onFinalize(func(*reclaim.Handle, *node) { finalized.Add(1) })
		used.leaveToOthers(10)
		domains = append(domains, weak.Make(used.Domain), weak.Make(reclaim.NewDomain(s.Default)))
	}
	for _, d := range domains {
		require.Eventually(t, func() bool {
			runtime.GC()
			return d.Value() == nil
		}, 20*time.Second, 5*time.Millisecond)
	}
	assert.EqualValues(t, 10*len(schemes.All), finalized.Load())
}
