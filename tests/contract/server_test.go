package contract

import (
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

// These tests load a domain as a long-running server does. They run at their
// full size if RECLAIM_FULL is set.

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// In a bubble, so that the timer gives no help. Each handle may keep a batch of
// garbage, so the test decides how many are held at once, and not the scheduler.
func TestMemoryLevelsOffUnderShortLivedGoroutines(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		const atOnce, holders = 100, 4
		waves := large(1_000_000) / atOnce
		var root reclaim.ConcurrentPtr[node]
		holding := make(chan struct{}, holders)
		request := func() {
			holding <- struct{}{}
			f.with(func(h *reclaim.Handle) { f.replace(h, &root) })
			<-holding
		}
		heap := liveHeap()
		for range waves {
			var wg sync.WaitGroup
			for range atOnce {
				wg.Go(request)
			}
			wg.Wait()
		}
		heap = liveHeap() - heap
		members, _ := scanLength(f.Domain)
		t.Logf("%d goroutines: %d bytes reserved, heap grew by %d, %d members", waves*atOnce, f.Stats().ReservedBytes, heap, members)
		// Without reuse the full run would take 16 MB of slabs and 1.5 GB of members.
		assert.Less(t, f.Stats().ReservedBytes, int64(1<<20))
		assert.Less(t, heap, int64(8<<20))
		assert.LessOrEqual(t, members, 4*holders)
		f.drain()
		assert.Equal(t, counts{live: 1, freed: waves*atOnce - 1}, f.counts())
	})
}

// Each burst's handles are dropped before any of them has retired enough to make
// its scheme look at the garbage.
func TestMemoryLevelsOffUnderBurstsOfHandles(t *testing.T) {
	testenv.OneProcessor(t)
	for name, c := range map[string]struct{ handles, guards, retires, bursts, most int }{
		"small":       {handles: 40, retires: 1, bursts: 100, most: 1500},
		"wide":        {handles: 500, retires: 1, bursts: 10, most: 1500},
		"busy":        {handles: 34, retires: 600, bursts: 4, most: 2 * 34 * 600},
		"many guards": {handles: 1, guards: 5000, retires: 90, bursts: 20, most: 1000},
	} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(t *testing.T, f *fixture) {
				for burst := range c.bursts {
					handles := f.borrow(c.handles)
					for _, h := range handles {
						f.openGuards(h, c.guards)
						f.churn(h, c.retires)
					}
					releaseAll(handles)
					require.LessOrEqual(t, f.counts().pending, c.most, "after burst %d", burst)
				}
				f.drain()
				f.assertAllFreed(c.bursts * c.handles * c.retires)
			})
		})
	}
}

func TestProducerAndConsumerShareLittleMemory(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		const batch = 250
		batches := large(5_000_000) / batch
		pipe := make(chan []reclaim.MarkedPtr[node], 4)
		go func() {
			defer close(pipe)
			f.with(func(h *reclaim.Handle) {
				for range batches {
					pipe <- f.allocate(h, batch)
				}
			})
		}()
		var peak int64
		f.with(func(h *reclaim.Handle) {
			for ps := range pipe {
				f.retire(h, ps)
				peak = max(peak, f.Stats().ReservedBytes)
			}
		})
		t.Logf("%d nodes passed through %d bytes", batches*batch, peak)
		assert.Less(t, peak, int64(4<<20))
		f.drain()
		f.assertAllFreed(batches * batch)
	})
}

// burst holds n handles at once, each with a guard.
func (f *fixture) burst(n int) {
	handles := f.borrow(n)
	for _, h := range handles {
		f.nodes.Guard(h).Release()
	}
	releaseAll(handles)
}

// openGuards has n guards open at once, and releases them.
func (f *fixture) openGuards(h *reclaim.Handle, n int) {
	for range n {
		defer f.nodes.Guard(h).Release()
	}
}

func TestScansAreShortAgainAfterABurstOfHandles(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		n := large(50_000)
		for range 2 { // the second burst begins with what the first left
			f.burst(n)
			members, slots := scanLength(f.Domain)
			t.Logf("%d handles leave %d members", n, members)
			assert.LessOrEqual(t, members, 64)
			assert.LessOrEqual(t, slots, 64)
		}
	})
}

// These handles have all been released before, so only the timer can tell that
// they have become too many.
func TestScansAreShortAgainAfterALongPlateau(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		handles := f.borrow(500)
		for i, h := range handles {
			h.Release()
			handles[i] = f.Handle()
		}
		releaseAll(handles)
		f.with(func(h *reclaim.Handle) { f.churn(h, 1) })
		idleFor(time.Second)
		members, _ := scanLength(f.Domain)
		assert.LessOrEqual(t, members, 64)
	})
}

func TestScansAreShortAgainAfterABurstOfGuards(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		f.with(func(h *reclaim.Handle) { f.openGuards(h, 5000) })
		_, slots := scanLength(f.Domain)
		assert.Zero(t, slots)
	})
}
