package rcu_test

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/rcu"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

// closeBeside repeats each call on a goroutine of its own until that panics as a use after Close.
// It closes twice at once, and has the memory given back, while they run.
func closeBeside(t *testing.T, d *reclaim.Domain, closeIt func(), calls ...func()) {
	var all sync.WaitGroup
	for _, call := range calls {
		all.Go(func() {
			defer func() { assert.Contains(t, recover(), "closed") }()
			for ; ; runtime.Gosched() {
				call()
			}
		})
	}
	runtime.Gosched()
	all.Go(closeIt)
	closeIt()
	_ = d.Drain(within(t, time.Millisecond))
	all.Wait()
	drain(t, d)
	stats := d.Stats()
	require.Zero(t, stats.Live+stats.Pending+stats.ReservedBytes, "%+v", stats)
}

func TestCellClosesBesideEveryOtherCall(t *testing.T) {
	underStress(t, func(t *testing.T, d *reclaim.Domain) {
		for range testenv.Scale(50) {
			var owed atomic.Int64
			owed.Store(1)
			c := rcu.NewCell(d, 1, func(v int) { owed.Add(-int64(v)) })
			store := func() {
				c.Store(1)
				owed.Add(1)
			}
			closeBeside(t, d, c.Close, store, store,
				func() { c.Read(func(v int) { assert.Equal(t, 1, v) }) },
				func() {
					c.Update(func(int) (int, bool) {
						owed.Add(1)
						return 1, true
					})
				})
			require.Zero(t, owed.Load(), "values that were not released exactly once")
		}
	})
}

func TestGroupClosesBesideEveryOtherCall(t *testing.T) {
	underStress(t, func(t *testing.T, d *reclaim.Domain) {
		for range testenv.Scale(50) {
			var owed atomic.Int64
			g := rcu.NewGroup(d)
			put := func() {
				g.Defer(func() { owed.Add(-1) })
				owed.Add(1)
			}
			closeBeside(t, d, g.Close, put, put,
				func() { g.Read(runtime.Gosched) },
				func() { assert.NoError(t, g.Synchronize(patience(t))) })
			require.Zero(t, owed.Load(), "calls that did not run exactly once")
		}
	})
}

func TestCloseDuringAnUpdateLosesNoValue(t *testing.T) {
	inBubble(t, func(t *testing.T, d *reclaim.Domain) {
		var released journal
		c := rcu.NewCell(d, 0, released.add)
		assert.Contains(t, panicOf(func() {
			c.Update(func(int) (int, bool) {
				c.Close()
				idle()
				return 1, true
			})
		}), "closed")
		drain(t, d)
		assert.Equal(t, []int{0, 1}, released.sorted())
		assert.Zero(t, d.Stats().ReservedBytes)
	})
}
