package bytecache_test

import (
	"math/rand/v2"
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
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

func TestHotEntriesSurviveAScan(t *testing.T) {
	onEach(t, mib/2, func(t *testing.T, f fixture) {
		const hot = 125
		f.put(0, hot, 2000)
		require.Equal(t, hot, f.read(0, hot, 1))
		f.put(hot, 10*hot, 2000)
		assert.Equal(t, hot, f.read(0, hot, 1))
	})
}

func TestKeyThatReturnsSoonIsKept(t *testing.T) {
	f := newFixture(t, hazard.New(), mib)
	f.put(0, 1000, 1000)
	gone := int(f.Stats().Evictions)
	require.Zero(t, f.read(0, gone, 1))
	f.put(0, gone, 1000)
	f.put(1000, 5000, 1000)
	assert.Greater(t, f.read(0, gone, 1), gone/2)
}

func TestCacheOfHotEntriesTakesNewOnes(t *testing.T) {
	f := newFixture(t, hazard.New(), smallest)
	for id := range 300 {
		f.put(id, id+1, 1000)
		require.Equal(t, 1, f.read(id, id+1, 1))
		f.read(0, id, 1)
	}
}

func TestSmallestCacheTakesEverySize(t *testing.T) {
	onEach(t, smallest, func(t *testing.T, f fixture) {
		if f.domain.Stats().Scheme == "lfrc" && (!pages.CanMap || !pages.CanDiscard) {
			t.Skip("lfrc keeps its slabs, and here small ones have no page that could go back")
		}
		r := rand.New(rand.NewPCG(1, 2))
		for id := range testenv.Scale(2000) {
			f.put(id, id+1, 8+r.IntN(f.MaxEntryBytes()-15)>>r.IntN(10))
			require.Equal(t, 1, f.read(id, id+1, 1))
			require.LessOrEqual(t, f.Stats().ReservedBytes, smallest)
		}
	})
}

// Every page of the small entries has a hot one, so none is free until those have moved.
func TestScatteredHotEntriesDoNotStrandMemory(t *testing.T) {
	if !pages.CanDiscard {
		t.Skip("here only whole slabs go back, so more is evicted")
	}
	const limit, small, step = 2 * mib, 3000, 6
	onEach(t, limit, func(t *testing.T, f fixture) {
		f.put(0, small, 400)
		for id := small; id < small+100; id += 20 {
			require.Equal(t, small/step, f.read(0, small, step))
			f.put(id, id+20, 30_000)
			require.LessOrEqual(t, f.Stats().ReservedBytes, int64(limit))
		}
		assert.Greater(t, f.read(small, small+100, 1)*30_000, limit*6/10)
	})
}

func TestMemoryGoesBackAfterDeletes(t *testing.T) {
	onEachScheme(t, func(t *testing.T, s schemes.Named) {
		f := newFixture(t, s.Default, 16*mib)
		f.put(0, 2500, 8000)
		require.Greater(t, f.Stats().ReservedBytes, int64(13*mib))
		for id := range 2500 {
			f.Delete(keyOf(id))
		}
		assert.Zero(t, f.Stats().Bytes)
		kept := int64(2 * mib)
		if testenv.Checked {
			kept += 2 * mib // in quarantine
		}
		if f.drain(); s.Name != "lfrc" { // which keeps its memory
			assert.Less(t, f.Stats().ReservedBytes, kept)
		}
	})
}

func TestStalledReaderFailsWritesOnlyIfItHoldsTheMemory(t *testing.T) {
	onEachScheme(t, func(t *testing.T, s schemes.Named) {
		synctest.Test(t, func(t *testing.T) {
			f := newFixture(t, s.Default, mib)
			f.put(0, 100, 10_000)
			h := f.domain.Handle()
			h.SetLabel("slow client")
			loan, ok := f.On(h).Borrow(keyOf(99))
			require.True(t, ok)
			var err error
			for id := 100; id < 1000 && err == nil; id++ {
				err = f.Set(keyOf(id), valueOf(id, 0, 10_000))
			}
			if s.Name == "hazard" || s.Name == "lfrc" {
				assert.NoError(t, err)
				assert.Zero(t, f.read(0, 99, 1))
			} else {
				require.ErrorIs(t, err, bytecache.ErrStalled)
				assert.ErrorIs(t, err, reclaim.ErrLimit)
				assert.ErrorContains(t, err, `"slow client"`)
				assert.Greater(t, f.Len(), 60, "evicting more is of no use")
				start := time.Now()
				assert.ErrorIs(t, f.Set(keyOf(0), valueOf(0, 0, 10_000)), bytecache.ErrStalled)
				assert.Less(t, time.Since(start), 100*time.Millisecond, "on the bubble's clock, the second write does not wait again")
			}
			assert.Equal(t, valueOf(99, 0, 10_000), loan.Bytes())
			loan.Release()
			h.Release()
			f.put(0, 300, 10_000)
		})
	})
}

func TestLoansMayHoldNearlyAllMemory(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, hazard.New(), mib)
		h := f.domain.Handle()
		defer h.Release()
		var loans []bytecache.Loan
		for id := 0; f.Set(keyOf(id), valueOf(id, 0, 20_000)) == nil; id++ {
			if id%2 == 0 {
				loan, ok := f.On(h).Borrow(keyOf(id))
				require.True(t, ok)
				loans = append(loans, loan)
				f.Delete(keyOf(id))
			}
		}
		assert.Greater(t, len(loans)*20_000, mib*9/10)
		for i, loan := range loans {
			assert.True(t, belongsTo(loan.Bytes(), 2*i))
			loan.Release()
		}
		f.put(0, 100, 20_000)
	})
}

func TestWritesWaitForUnfinishedFills(t *testing.T) {
	onEachScheme(t, func(t *testing.T, s schemes.Named) {
		synctest.Test(t, func(t *testing.T) {
			f := newFixture(t, s.Default, mib)
			var group sync.WaitGroup
			for id := range 20 {
				group.Go(func() {
					assert.NoError(t, f.Fill(keyOf(id), mib/5, func([]byte) error { time.Sleep(300 * time.Millisecond); return nil }))
				})
			}
			group.Wait()
			var nest func([]byte) error
			nest = func([]byte) error { return f.Fill(nil, mib/5, nest) }
			assert.ErrorIs(t, nest(nil), bytecache.ErrStalled)
		})
	})
}
