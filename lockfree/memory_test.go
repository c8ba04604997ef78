package lockfree_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/testkit/testenv"
	"github.com/reclaim/reclaim/lockfree"
)

var offHeap = lockfree.WithArenaOptions(reclaim.WithOffHeap())

func TestEmptiedMapFallsBelowAnEighthOfItsPeak(t *testing.T) {
	if testenv.Checked {
		t.Skip("the quarantine keeps the slabs of a small arena")
	}
	const n = 40_000
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		for _, cleared := range []bool{false, true} {
			m := lockfree.NewMap[int, int](d, offHeap, lockfree.WithArenaOptions(reclaim.WithSpareBytes(0)))
			for key := range n {
				m.Store(key, key)
			}
			peak := d.Stats().ReservedBytes
			require.Greater(t, peak, int64(n*(16+16)), "the table counts")
			if cleared {
				m.Clear()
			}
			for key := range n {
				m.Delete(key)
			}
			if stats := drain(t, d); stats.Scheme == "lfrc" {
				assert.Less(t, stats.ReservedBytes, peak-n*16, "only the table goes")
			} else {
				assert.Less(t, stats.ReservedBytes, peak/8)
			}
			m.Close()
			require.Zero(t, drain(t, d).ReservedBytes)
		}
	})
}

func TestLoopYieldsLastingKeysOnceWhileTheMapShrinks(t *testing.T) {
	const lasting, others = 100, 3000
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		m := lockfree.NewMap[float64, int](d)
		for i := 0; i < lasting; i += 2 {
			m.Store(float64(i), i)
			m.Store(math.NaN(), i+1)
		}
		for i := range others {
			m.Store(float64(-1-i), -1)
		}
		var seen []int
		deleted := 0
		for _, value := range m.All() {
			if value >= 0 {
				seen = append(seen, value)
			}
			for end := min(others, deleted+10); deleted < end; deleted++ {
				m.Delete(float64(-1 - deleted))
			}
		}
		assert.ElementsMatch(t, upTo(lasting), seen)
	})
}
