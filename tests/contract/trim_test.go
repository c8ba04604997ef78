package contract

import (
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

// A block is large, so that a few thousand make a spike which outgrows the
// checked build's quarantine.
type block [512]int64

// spike allocates 12 MiB and retires all but the first keep nodes.
func (f *fixture) spike(keep int, opts ...reclaim.ArenaOption) (kept []reclaim.MarkedPtr[block], peak int64) {
	blocks := reclaim.NewArena[block](f.Domain, opts...)
	f.with(func(h *reclaim.Handle) {
		for i := range 3000 {
			kept = append(kept, blocks.New(h))
			kept[i].Get()[0] = int64(i)
		}
		peak = f.Stats().ReservedBytes
		for _, p := range kept[keep:] {
			blocks.Retire(h, p)
		}
	})
	return kept[:keep], peak
}

// assertTrimmed checks that at most limit bytes are reserved, or under LFRC all.
func (f *fixture) assertTrimmed(peak, limit int64) {
	f.t.Helper()
	if reserved := f.Stats().ReservedBytes; f.scheme == "lfrc" {
		assert.Equal(f.t, peak, reserved)
	} else {
		assert.LessOrEqual(f.t, reserved, limit)
	}
}

func TestDrainGivesEmptySlabsBackAndSparesLiveNodes(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		kept, peak := f.spike(10, reclaim.WithSpareBytes(0), reclaim.WithOffHeap())
		f.drain()
		f.assertTrimmed(peak, 128<<10)
		for i, p := range kept {
			assert.Equal(t, block{int64(i)}, *p.Get())
		}
	})
}

// Slots that fit in a handle's cache never reach their arena, which so has no cause to ask for a trim.
func TestDrainGivesBackTheSlotsThatHandlesKeep(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		words := reclaim.NewArena[[8]int64](f.Domain, reclaim.WithSpareBytes(0))
		f.with(func(h *reclaim.Handle) {
			var all [1000]reclaim.MarkedPtr[[8]int64]
			for i := range all {
				all[i] = words.New(h)
			}
			peak := f.Stats().ReservedBytes
			for _, p := range all {
				words.Free(h, p)
			}
			if f.drain(); !testenv.Checked { // whose quarantine keeps a small arena
				f.assertTrimmed(peak, 0)
			}
		})
	})
}

func TestTimerGivesSlabsBackOnlyAfterAWhile(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		_, peak := f.spike(0)
		idleFor(400 * time.Millisecond)
		assert.Equal(t, peak, f.Stats().ReservedBytes)
		idleFor(600 * time.Millisecond)
		f.assertTrimmed(peak, 1<<20)
		assert.Positive(t, f.Stats().ReservedBytes)
	})
}

func TestSpareBytesAreKept(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		_, peak := f.spike(0, reclaim.WithSpareBytes(100<<20))
		f.drain()
		idleFor(time.Second)
		assert.Equal(t, peak, f.Stats().ReservedBytes)
	})
}

// An off-heap slab that is given back too soon makes the process fault.
func TestTrimmingNeverTakesASlabInUse(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		const goroutines, wave = 3, 700
		rounds := testenv.Scale(20)
		f.useArena(reclaim.WithSpareBytes(0), reclaim.WithOffHeap())
		var wg sync.WaitGroup
		for range goroutines {
			wg.Go(func() {
				for range rounds {
					f.with(func(h *reclaim.Handle) {
						for i, p := range f.allocate(h, wave) {
							if p.Get().value != int64(i) {
								t.Errorf("node %d holds %d", i, p.Get().value)
							}
							f.nodes.Retire(h, p)
						}
					})
					assert.NoError(t, f.drainFor(time.Minute))
				}
			})
		}
		wg.Wait()
		require.Equal(t, counts{freed: goroutines * rounds * wave}, f.counts())
	})
}
