package bytecache

import (
	"bytes"
	"encoding/binary"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/base/patience"
	"github.com/reclaim/reclaim/lfrc"
)

// withStore gives test the inside of a cache of 1 MiB that has so many entries of one size.
func withStore(t *testing.T, entries, size int, test func(t *testing.T, c *Cache, s *store, h *reclaim.Handle)) {
	synctest.Test(t, func(t *testing.T) {
		d := reclaim.NewDomain(lfrc.New())
		c, h := New(d, 1<<20), d.Handle()
		for id := range entries {
			require.NoError(t, c.Set(numbered(id), make([]byte, size)))
		}
		test(t, c, c.store, h)
		h.Release()
		c.Close()
		require.NoError(t, d.Close())
	})
}

func numbered(id int) []byte { return binary.LittleEndian.AppendUint32(nil, uint32(id)) }

func TestEntryIsNotThatOfAShorterOrLongerKey(t *testing.T) {
	c := contents{[]byte("keyvalue"), 3 << keyLenShift}
	assert.True(t, c.hasKey([]byte("key")))
	assert.False(t, c.hasKey([]byte("ke")))
	assert.False(t, c.hasKey([]byte("keyv")))
}

func TestGhostKeepsItsLengthOverAWideRange(t *testing.T) {
	for _, c := range []struct{ length, entries, want int }{
		{0, 0, minGhost}, {minGhost, 0, minGhost}, {256, 64, 256}, {256, 512, 256}, {256, 63, 32}, {256, 513, 512},
	} {
		assert.Equal(t, c.want, make(ghost, c.length).lengthFor(int64(c.entries)), c)
	}
}

func TestGhostThatIsRefusedMemoryKeepsItsLength(t *testing.T) {
	withStore(t, 0, 0, func(t *testing.T, _ *Cache, s *store, _ *reclaim.Handle) {
		room := s.maxBytes - s.nodes.ReservedBytes()
		require.NoError(t, s.nodes.Charge(room))
		s.report(&s.shards[0])
		assert.Empty(t, s.shards[0].ghost)
	})
}

func TestOnlyChargesThatDoNotFitAreSkipped(t *testing.T) {
	withStore(t, 0, 0, func(t *testing.T, _ *Cache, s *store, _ *reclaim.Handle) {
		s.limit.skips.Store(2)
		assert.NoError(t, s.charge(8))
		s.maxBytes = 0
		assert.NoError(t, s.charge(-8))
		assert.ErrorIs(t, s.charge(8), reclaim.ErrLimit)
	})
}

func TestLargeWriteLeavesOnlyASmallExcessToLaterOnes(t *testing.T) {
	withStore(t, 10_000, 100, func(t *testing.T, _ *Cache, s *store, h *reclaim.Handle) {
		size := int64(s.maxEntryBytes())
		s.evictFor(h, size, size)
		assert.Less(t, s.excess()+size, s.reserve/4)
	})
}

func TestRuthlessEvictionIgnoresHits(t *testing.T) {
	withStore(t, 1, 0, func(t *testing.T, c *Cache, s *store, h *reclaim.Handle) {
		c.Get(nil, numbered(0))
		evicted, _ := s.evictBatch(h, 1, 1000)
		assert.EqualValues(t, 1, evicted.entries)
	})
}

func TestWalkHoldsAnEntryWhateverItsSpareGuardDoes(t *testing.T) {
	withStore(t, 1, 0, func(t *testing.T, c *Cache, s *store, h *reclaim.Handle) {
		pending := int64(0)
		walk := s.table.NewWalk()
		s.visitBucket(h, &walk, func(_ node, spare guard) {
			spare.Reset()
			c.Delete(numbered(0))
			pending = s.domain.Stats().Pending
		})
		assert.EqualValues(t, 1, pending)
	})
}

func TestEntryThatIsTooLargeDoesNotHideABadHandle(t *testing.T) {
	withStore(t, 0, 0, func(t *testing.T, c *Cache, s *store, _ *reclaim.Handle) {
		released := s.domain.Handle()
		view := c.On(released)
		released.Release()
		assert.Panics(t, func() { _ = view.Set(nil, make([]byte, 1<<20)) })
	})
}

func TestTrialsGetRarer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var due []int
		for w := (wait{}); w.timer.Turns() < 200; w.timer.Wait(time.Hour) {
			if w.trialDue() {
				due = append(due, w.timer.Turns())
			}
		}
		assert.Equal(t, []int{1, 32, 64, 128}, due)
	})
}

func TestHeadwayStartsAWaitOver(t *testing.T) {
	withStore(t, 1000, 1000, func(t *testing.T, _ *Cache, s *store, _ *reclaim.Handle) {
		var w wait
		w.timer.Wait(patience.TurnsOnly)
		_, headway, err := s.tryOrRelieve(&w, noNode)
		require.NoError(t, err)
		assert.True(t, headway)
		assert.Zero(t, w.timer.Turns())
	})
}

func TestReliefCompactsOnlyWhereThatCanHelp(t *testing.T) {
	withStore(t, 700, 1000, func(t *testing.T, c *Cache, s *store, h *reclaim.Handle) {
		after := func(last step) step {
			w := wait{last: last, unevicted: 1}
			s.relieve(h, &w, 1)
			return w.last
		}
		assert.Equal(t, eviction, after(eviction), "there are no gaps")
		for id := range 400 {
			c.Delete(numbered(2 * id))
		}
		require.NoError(t, s.domain.Drain(t.Context()))
		require.Error(t, s.nodes.Charge(s.maxBytes)) // a refusal ends the checked build's quarantine
		s.limit.reach, s.limit.ifKept = manyEntries, 0
		s.domain.AddPending(1, s.maxBytes)
		assert.NotEqual(t, compaction, after(eviction), "readers hold the memory")
		s.domain.AddPending(-1, -s.maxBytes)
		assert.Equal(t, eviction, after(compaction), "twice in a row gains nothing")
		s.limit.ifKept = 0
		assert.Equal(t, compaction, after(eviction))
	})
}

// A Delete has taken the first victim out of the table, so its retire runs finalizers at once.
func TestEvictionEndsItsBatchAndRunsNoFinalizerAfterOneHasPanicked(t *testing.T) {
	withStore(t, batchSize+1, 100, func(t *testing.T, c *Cache, s *store, h *reclaim.Handle) {
		armed, panics := true, 0
		others := reclaim.NewArena[int](s.domain, reclaim.WithFinalizer(func(*reclaim.Handle, *int) {
			if armed {
				panics++
				panic("finalizer")
			}
		}))
		var b batch
		require.True(t, s.pickLive(s.maxBytes, true, &b))
		require.Greater(t, b.entries, int64(1))
		require.True(t, c.Delete(bytes.Clone(s.keyOf(b.victims[0].node))))
		quiet := s.domain.Handle()
		quiet.SkipFinalizers()
		for range 100 {
			others.Retire(quiet, others.New(quiet))
		}
		quiet.Release()
		g := s.nodes.Guard(h)
		assert.Panics(t, func() { s.removeBatch(h, g, &b) })
		armed = false
		g.Release()
		assert.Equal(t, 1, c.Len())
		assert.Equal(t, 1, panics)
	})
}
