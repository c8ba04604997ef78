package maintain

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/core/tally"
)

// A slowDomain frees so many of its nodes at each sweep.
type slowDomain struct {
	emptyDomain
	book                     tally.Book
	counts                   tally.Counts
	perSweep, sweeps, arrive int
}

func newSlowDomain(pending int) *slowDomain {
	d := &slowDomain{emptyDomain: emptyDomain{calls: map[string]uint64{}}}
	d.Init(Settings{Domain: d, Book: &d.book})
	d.retire(pending)
	return d
}

func (d *slowDomain) retire(nodes int) {
	for range nodes {
		d.counts.Add(tally.TagOf(0, 0), true)
	}
}

// Totals lets the nodes arrive that come after the first look.
func (d *slowDomain) Totals() tally.Totals {
	var sum tally.Book
	sum.Depart(&d.counts, 0)
	d.retire(d.arrive)
	d.arrive = 0
	return sum.Sum()
}

func (d *slowDomain) Sweep(context.Context) bool {
	d.sweeps++
	d.book.Freed(&d.counts, 0, uint64(d.perSweep), 0)
	return false
}

func TestDrainDoesNotSleepWhileEachSweepFreesSomething(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d, start := newSlowDomain(50), time.Now()
		d.perSweep = 1
		require.NoError(t, d.Drain(t.Context()))
		require.Zero(t, time.Since(start), "on the bubble's clock")
	})
}

func TestDrainGivesUpOnLaterGarbageThatIsHeldOrNeverFreed(t *testing.T) {
	for held, sweeps := range []int{maxFruitless, 0} {
		d := newSlowDomain(0)
		d.arrive, d.held = 1, held
		require.NoError(t, d.Drain(t.Context()))
		require.Equal(t, sweeps, d.sweeps)
	}
}

func TestTimerDoesNotSweepWhileACallerWaitsForIt(t *testing.T) {
	d := newSlowDomain(1)
	d.state.Store(ticking + oneWaiter)
	d.sweep()
	require.Zero(t, d.sweeps)
}

func TestCleanupThatComesDuringATickIsWorkForTheNext(t *testing.T) {
	d := newSlowDomain(0)
	d.armed.Store(1)
	require.False(t, d.hasWork())
	d.Later(func() {})
	require.True(t, d.hasWork())
}
