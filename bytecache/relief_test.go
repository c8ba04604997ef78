package bytecache_test

import (
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bytecache"
	"github.com/reclaim/reclaim/hazard"
	"github.com/reclaim/reclaim/internal/memory/pages"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
)

// inBubbles runs test on each scheme, with the fake clock of testing/synctest.
func inBubbles(t *testing.T, test func(*testing.T, schemes.Named)) {
	onEachScheme(t, func(t *testing.T, s schemes.Named) {
		if s.Name == "lfrc" && (!pages.CanMap || !pages.CanDiscard) {
			t.Skip("lfrc keeps its slabs, and here small ones have no page that could go back")
		}
		synctest.Test(t, func(t *testing.T) { test(t, s) })
	})
}

func keepsOneEntry(s schemes.Named) bool { return s.Name == "hazard" || s.Name == "lfrc" }

// shiftSizes writes more than the limit in each of several sizes.
func (f fixture) shiftSizes(limit int) {
	for round, size := range []int{limit / 32, 8, limit / 256, 24, limit / 16, 100, limit / 5, 8} {
		first := (round + 1) * limit
		f.put(first, first+limit/(size+40), size)
	}
}

func TestLoanOfADeletedEntryRefusesNoWriteAsSizesShift(t *testing.T) {
	inBubbles(t, func(t *testing.T, s schemes.Named) {
		if !keepsOneEntry(s) {
			t.Skip("here a loan keeps more than its entry")
		}
		limit := 4 * int(smallest)
		f := newFixture(t, s.Default, int64(limit))
		f.put(0, 1, limit/32)
		loan, ok := f.Borrow(keyOf(0))
		require.True(t, ok)
		defer loan.Release()
		f.Delete(keyOf(0))
		start := time.Now()
		f.shiftSizes(limit)
		assert.Zero(t, time.Since(start))
	})
}

func TestGarbageOfAnotherArenaRefusesNoWrite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, hazard.New(), 4*smallest)
		others := reclaim.NewArena[int](f.domain)
		g, h := others.BorrowGuard()
		defer g.ReleaseHandle()
		g.Protect(others.New(h))
		others.RetireWeighted(h, g.Ptr(), 1<<30)
		f.shiftSizes(4 * int(smallest))
	})
}

func TestEvictionGoesOnBehindEntriesThatAreOnLoan(t *testing.T) {
	inBubbles(t, func(t *testing.T, s schemes.Named) {
		if !keepsOneEntry(s) {
			t.Skip("here a loan keeps more than its entry")
		}
		f := newFixture(t, s.Default, mib)
		f.put(0, 80, 10_000)
		require.Equal(t, 80, f.read(0, 80, 1))
		for id := range 50 {
			loan, ok := f.Borrow(keyOf(id))
			require.True(t, ok)
			defer loan.Release()
		}
		require.Equal(t, 90, f.read(50, 80, 1)+f.read(50, 80, 1)+f.read(50, 80, 1))
		f.put(80, 90, mib/5)
	})
}

func TestWriteFromAFinalizerDoesNotWaitForTheWriteThatRunsIt(t *testing.T) {
	inBubbles(t, func(t *testing.T, s schemes.Named) {
		for _, onView := range []bool{false, true} {
			if s.Name == "qsbr" && !onView {
				continue // the finalizer's handle is a reader, and only a view can quiesce it
			}
			f, runs, finalizing := newFixture(t, s.Eager, mib), 0, false
			var others *reclaim.Arena[int]
			leaveOne := func() {
				h := f.domain.Handle()
				defer h.Release()
				h.SkipFinalizers()
				others.Retire(h, others.New(h))
			}
			others = reclaim.NewArena[int](f.domain, reclaim.WithFinalizer(func(h *reclaim.Handle, _ *int) {
				if finalizing {
					return
				}
				finalizing = true
				defer func() { finalizing = false }()
				set := f.Set
				if runs++; onView {
					set = f.On(h).Set
				}
				assert.NoError(t, set(keyOf(-runs), make([]byte, mib/4-runs%7*20_000-8)))
			}))
			start := time.Now()
			for id := range 40 {
				leaveOne()
				leaveOne()
				if f.put(id, id+1, 1000+id%9*25_000); id%5 == 0 {
					f.Delete(keyOf(id))
				}
			}
			assert.Greater(t, runs, 20)
			assert.Less(t, time.Since(start), 100*time.Millisecond)
			f.drain()
		}
	})
}

// A watched scheme notes the members of its domain.
type watched struct {
	reclaim.Scheme
	members []*reclaim.Member
}

func (w *watched) NewPlan() reclaim.Plan {
	plan := w.Scheme.NewPlan()
	join := plan.Join
	plan.Join = func(m *reclaim.Member) reclaim.Hooks {
		w.members = append(w.members, m)
		return join(m)
	}
	return plan
}

func TestWriteThatResizesTheTableRunsFinalizersWithNoGuardOpen(t *testing.T) {
	inBubbles(t, func(t *testing.T, s schemes.Named) {
		if keepsOneEntry(s) {
			t.Skip("here a guard is in no write's way")
		}
		scheme, runs, underAGuard := &watched{Scheme: s.Eager}, 0, 0
		f := newFixture(t, scheme, mib)
		others := reclaim.NewArena[int](f.domain, reclaim.WithFinalizer(func(*reclaim.Handle, *int) {
			if runs++; slices.ContainsFunc(scheme.members, (*reclaim.Member).Guarded) {
				underAGuard++
			}
		}))
		const entries = 2000
		for id := range 2 * entries {
			for range 2 {
				h := f.domain.Handle()
				h.SkipFinalizers()
				others.Retire(h, others.New(h))
				h.Release()
			}
			if id < entries {
				f.put(id, id+1, 8)
			} else {
				f.Delete(keyOf(id - entries))
			}
		}
		assert.Greater(t, runs, entries)
		assert.Zero(t, underAGuard)
		f.drain()
	})
}

func TestWriteGivesUpOnAReaderAfterOneSecond(t *testing.T) {
	inBubbles(t, func(t *testing.T, s schemes.Named) {
		f := newFixture(t, s.Default, mib)
		for id := range 4 {
			f.put(id, id+1, mib/5)
			loan, ok := f.Borrow(keyOf(id))
			require.True(t, ok)
			defer loan.Release()
		}
		start := time.Now()
		assert.ErrorIs(t, f.Set(nil, make([]byte, mib/4)), bytecache.ErrStalled)
		assert.Equal(t, time.Second, time.Since(start))
	})
}

func TestWriteOutlastsAReaderThatLeavesWithinASecond(t *testing.T) {
	inBubbles(t, func(t *testing.T, s schemes.Named) {
		f := newFixture(t, s.Default, mib)
		var group sync.WaitGroup
		for id := range 4 {
			f.put(id, id+1, mib/5)
			loan, ok := f.Borrow(keyOf(id))
			require.True(t, ok)
			group.Go(func() { time.Sleep(950 * time.Millisecond); loan.Release() })
		}
		start := time.Now()
		assert.NoError(t, f.Set(nil, make([]byte, mib/4)))
		assert.InDelta(t, 0.955, time.Since(start).Seconds(), 0.006)
		group.Wait()
	})
}

func TestSmallWritesDoNotProlongTheWaitOfALargeOne(t *testing.T) {
	inBubbles(t, func(t *testing.T, s schemes.Named) {
		f := newFixture(t, s.Default, mib)
		var group sync.WaitGroup
		filling := make(chan struct{})
		slowly := func([]byte) error {
			filling <- struct{}{}
			time.Sleep(3 * time.Second)
			return nil
		}
		for id := range 4 {
			group.Go(func() { assert.NoError(t, f.Fill(keyOf(id), mib/5, slowly)) })
			<-filling
		}
		group.Go(func() {
			// None comes at the very instant of the large write's last turn, which would wait for it.
			time.Sleep(5 * time.Millisecond)
			for id := range 200 {
				time.Sleep(10 * time.Millisecond)
				assert.NoError(t, f.Set(keyOf(4+id), nil))
			}
		})
		start := time.Now()
		assert.ErrorIs(t, f.Set(nil, make([]byte, mib/4)), bytecache.ErrStalled)
		assert.Equal(t, time.Second, time.Since(start))
		group.Wait()
	})
}
