package bytecache_test

import (
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/bytecache"
	"github.com/reclaim/reclaim/hazard"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
)

// The entries that expire are the newer ones, and have been read, so no queue would offer them first.
func TestExpiredEntriesGoBeforeAnyLiveOne(t *testing.T) {
	inBubbles(t, func(t *testing.T, s schemes.Named) {
		const lasting, expiring, fresh = 1000, 2000, 1500
		f := newFixture(t, s.Default, 4*mib)
		for id := range lasting + expiring {
			ttl := []time.Duration{bytecache.NoExpiry, 2 * time.Hour}[id%2]
			if id >= lasting {
				ttl = time.Duration(id) * time.Second
			}
			require.NoError(t, f.SetWithTTL(keyOf(id), valueOf(id, 0, 1000), ttl))
		}
		require.Equal(t, expiring, f.read(lasting, lasting+expiring, 1))
		time.Sleep(time.Hour)
		f.put(10_000, 10_000+fresh, 1000)
		assert.Equal(t, lasting+fresh, f.read(0, 10_000+fresh, 1))
		assert.Zero(t, f.Stats().Evictions)
	})
}

func TestSlowFillsLeaveMostEntriesAlone(t *testing.T) {
	inBubbles(t, func(t *testing.T, s schemes.Named) {
		const limit = 8 * mib
		f := newFixture(t, s.Default, limit)
		f.put(0, 1800, 4000)
		hot := f.read(0, 1800, 1)
		var group sync.WaitGroup
		for range 64 {
			group.Go(func() {
				assert.NoError(t, f.Fill(nil, limit/32, func([]byte) error { time.Sleep(200 * time.Millisecond); return nil }))
			})
		}
		group.Wait()
		assert.Greater(t, f.read(0, 1800, 1), hot*8/10)
	})
}

func TestOneSlowFillHoldsUpNoOtherWrite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f, start := newFixture(t, hazard.New(), mib), time.Now()
		f.put(0, 1000, 1000)
		require.NoError(t, f.Fill(nil, mib/4, func([]byte) error {
			f.put(0, 3, mib/5)
			return f.Fill(keyOf(0), mib/5, func([]byte) error { return nil })
		}))
		assert.Zero(t, time.Since(start))
	})
}

func TestLargeEntryOutlastsTheNextWrites(t *testing.T) {
	inBubbles(t, func(t *testing.T, s schemes.Named) {
		const limit, large = 4 * mib, 1_000_000
		f := newFixture(t, s.Default, limit)
		f.put(0, 4000, 1000)
		for round, size := range []int{limit / 16, limit / 5, limit / 16, limit / 8} {
			f.read(0, 4000, 1+round)
			id := large + round%2 // so that the later ones may replace an entry, or have a ghost
			f.read(id, id+1, 1)
			f.put(id, id+1, size)
			f.put(10_000*(round+1), 10_000*(round+1)+50, 1000)
			assert.True(t, f.Has(keyOf(id)), "round %d", round)
		}
	})
}

// demand reads some keys, sets those that it misses, and returns the hits.
func (f fixture) demand(from, to int) (hits int) {
	for id := from; id < to; id++ {
		if f.read(id, id+1, 1) == 1 {
			hits++
		} else {
			f.put(id, id+1, 1000)
		}
	}
	return hits
}

func TestLoopOverTooManyKeysKeepsAPartOfThem(t *testing.T) {
	f := newFixture(t, hazard.New(), mib)
	f.demand(0, 3000)
	for range 3 {
		assert.Greater(t, f.demand(0, 3000), f.Len()*8/10)
	}
}

func TestUnreadEntriesDoNotStayForEver(t *testing.T) {
	f := newFixture(t, hazard.New(), mib)
	f.demand(0, 1000)
	f.demand(1000, 15_000)
	assert.Zero(t, f.read(0, 1000, 1))
}

func TestNewestKeysStayOfThoseSetAheadOfAnyRead(t *testing.T) {
	f := newFixture(t, hazard.New(), mib)
	f.put(0, 3000, 1000)
	assert.Equal(t, 700, f.read(2300, 3000, 1))
}

// All deadlines lie in one list of the wheel, and the entries that have not expired come first in it.
func TestNoLiveEntryGoesWhileTheWheelCatchesUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, hazard.New(), 4*mib)
		for id := range 14_000 {
			require.NoError(t, f.SetWithTTL(keyOf(id), valueOf(id, 0, 100), 100*time.Hour+time.Duration(id)*time.Millisecond))
		}
		require.Zero(t, f.Stats().Evictions)
		time.Sleep(100*time.Hour + 7*time.Second)
		f.put(20_000, 28_000, 100)
		assert.Zero(t, f.Stats().Evictions)
		assert.Positive(t, f.Stats().Expirations)
	})
}
