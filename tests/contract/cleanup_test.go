package contract

import (
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/stampit"
)

// dropOwnerOfANode makes a structure with one node, and forgets it.
func (f *fixture) dropOwnerOfANode() {
	f.with(func(h *reclaim.Handle) {
		p := f.nodes.New(h)
		reclaim.AddCleanup(f.Domain, new([64]byte), func(h *reclaim.Handle) { f.nodes.Retire(h, p) })
	})
}

func TestTimerRunsTheCleanupOfADroppedStructure(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		f.dropOwnerOfANode()
		require.Eventually(t, func() bool {
			runtime.GC()
			return f.counts() == counts{freed: 1}
		}, time.Minute, 10*time.Millisecond)
	})
}

func TestCleanupInABubbleWaitsForDrain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, stampit.New())
		f.dropOwnerOfANode()
		for f.finalized.Load() == 0 {
			runtime.GC()
			f.drain()
		}
		f.assertAllFreed(1)
	})
}

func TestStallHandlerThatExitsLosesNoStall(t *testing.T) {
	var reports atomic.Int64
	handler := reclaim.WithStallHandler(0, func(reclaim.Stall) {
		reports.Add(1)
		runtime.Goexit()
	})
	inBubble(t, func(t *testing.T, f *fixture) {
		reports.Store(0)
		for want := range int64(2) {
			r := f.stalledReader()
			idleFor(time.Second)
			r.leave()
			idleFor(time.Second)
			assert.Equal(t, want+1, reports.Load())
			assert.Zero(t, f.Stats().Pending)
		}
	}, handler)
}

func TestProtectHoldsANodeThatIsSharedLater(t *testing.T) {
	onEachEager(t, func(t *testing.T, f *fixture) {
		g, h := f.nodes.BorrowGuard()
		p := f.nodes.New(h).WithMark(3)
		g.Protect(p)
		assert.Equal(t, p, g.Ptr())
		f.with(func(other *reclaim.Handle) { f.nodes.RetireWeighted(other, p, 1000) })
		require.Error(t, f.drainFor(0))
		assert.EqualValues(t, 1000+nodeSize, f.Stats().PendingBytes)
		g.ReleaseHandle()
		f.drain()
		f.assertAllFreed(1)
	})
}
