package hashtable

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/memory/pages"
)

// A small block off the heap would take a whole page, and be charged for less.
func TestBlockIsOffTheHeapOnlyIfLargeAndAskedFor(t *testing.T) {
	onHeap := func(offHeap bool, lines int) bool {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := newBlock(&Config[int]{OffHeap: offHeap, Charge: func(int64) error { return nil }}, lines, false)
		runtime.ReadMemStats(&after)
		require.NoError(t, err)
		return after.TotalAlloc-before.TotalAlloc >= uint64(lines*lineBytes)
	}
	const small, large = largeBlock/lineBytes - 1, 128 * largeBlock / lineBytes
	assert.True(t, onHeap(false, large))
	assert.True(t, onHeap(pages.CanMap, small))
	assert.Equal(t, !pages.CanMap, onHeap(pages.CanMap, large))
}

// A segment behind a missing one would never be given back.
func TestReservingLinesEndsAtTheFirstRefusal(t *testing.T) {
	onEachRig(t, func(t *testing.T, open opener) {
		m := open(oneBucket)
		m.config.Charge = func(bytes int64) error {
			if bytes == 2*lineBytes {
				return reclaim.ErrLimit
			}
			return m.charge(bytes)
		}
		assert.ErrorIs(t, m.current.Load().reserveLines(7), reclaim.ErrLimit)
		m.requireSound(0)
	})
}

func TestBlockThatARivalAddsIsNotRefused(t *testing.T) {
	onEachRig(t, func(t *testing.T, open opener) {
		m := open(oneBucket)
		a := m.current.Load()
		m.config.Charge = func(int64) error {
			m.config.Charge = m.charge
			require.NoError(t, a.addBlock(1, false))
			return reclaim.ErrLimit
		}
		assert.NoError(t, a.addBlock(1, false))
		assert.EqualValues(t, lineBytes, m.charged.Load())
		m.requireSound(0)
	})
}

// Blocks of one line stand in for segments that no test could afford.
func TestArrayWithEverySegmentGivesAllBack(t *testing.T) {
	onEachRig(t, func(t *testing.T, open opener) {
		m, all := open(oneBucket), new(segments[pair])
		for k := range all {
			b, err := newBlock(&m.config, 1, false)
			require.NoError(t, err)
			blocks := make(segment[pair], 1)
			blocks[0].Store(b)
			all[k].Store(&blocks)
		}
		m.current.Load().overflow.Store(all)
		m.requireSound(0)
	})
}

func TestFilledBucketTakesNoMoreLinesWhenFilledAgain(t *testing.T) {
	onEachRig(t, func(t *testing.T, open opener) {
		const keys = 8 * lineSpots
		m := open(oneBucket)
		m.storeAll(keys)
		m.step(4)
		m.step(4)
		m.with(func(h *reclaim.Handle, g reclaim.GuardPtr[pair]) {
			// One half or the other has enough of the keys to overflow.
			a, index := m.current.Load(), uint64(0)
			if older := a.older.Load(); older.buckets[1].header.Load()/oneBehind > older.buckets[0].header.Load()/oneBehind {
				index = 2
			}
			a.fill(h, g, index)
			lines := a.lines.Load()
			require.NotZero(t, lines)
			a.fill(h, g, index)
			assert.Equal(t, lines, a.lines.Load())
		})
		m.requireSound(keys)
	})
}

func TestRefusedResizeWaitsForASixteenthMoreEntries(t *testing.T) {
	onEachRig(t, func(t *testing.T, open opener) {
		const size = manyBuckets / 2 // so that every insertion sees to the table
		const first = maxLoad*size + 1
		m, tries := open(Config[pair]{}), 0
		m.config.Charge = func(bytes int64) error {
			if bytes == 2*size*lineBytes {
				tries++
				return reclaim.ErrLimit
			}
			return m.charge(bytes)
		}
		m.storeAll(first + first/16 - 1)
		assert.Equal(t, 1, tries)
		m.storeAll(first + first/16)
		assert.Equal(t, 2, tries)
		m.requireSound(first + first/16)
	})
}
