//go:build !race && !reclaimcheck && !reclaimsim

package contract

import (
	"runtime/debug"
	"testing"

	"github.com/reclaim/reclaim/tests/testkit/testenv"

	"github.com/stretchr/testify/assert"

	"github.com/reclaim/reclaim"
)

// Resident memory counts from what the process had before. Nothing forces a
// collection between the peak and the end.
func TestMemoryFallsBackAfterASpike(t *testing.T) {
	if testing.Short() {
		t.Skip("needs tens of megabytes, and a process that is not emulated")
	}
	type record struct {
		next reclaim.ConcurrentPtr[record]
		_    [7]int64
	}
	for place, opts := range map[string][]reclaim.ArenaOption{"heap": nil, "off-heap": {reclaim.WithOffHeap()}} {
		t.Run(place, func(t *testing.T) {
			onEach(t, func(t *testing.T, f *fixture) {
				n := large(10_000_000)
				records := reclaim.NewArena[record](f.Domain, opts...)
				debug.FreeOSMemory()
				base := testenv.ResidentBytes(t)

				h := f.Handle()
				var head reclaim.MarkedPtr[record]
				for range n {
					p := records.New(h)
					p.Get().next.Init(head)
					head = p
				}
				peakReserved, peakResident := f.Stats().ReservedBytes, testenv.ResidentBytes(t)-base
				for !head.IsNil() {
					next := head.Get().next.Load()
					records.Retire(h, head)
					head = next
				}
				h.Release()
				f.drain()

				resident := testenv.ResidentBytes(t) - base
				t.Logf("%d nodes: reserved %d to %d KiB, resident %d to %d KiB above %d",
					n, peakReserved>>10, f.Stats().ReservedBytes>>10, peakResident>>10, resident>>10, base>>10)
				assert.Equal(t, counts{freed: n}, f.counts())
				f.assertTrimmed(peakReserved, peakReserved/10)
				if f.scheme != "lfrc" {
					assert.Less(t, resident, peakResident/10)
				}
			})
		})
	}
}
