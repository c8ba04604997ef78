//go:build !race && !reclaimcheck && !reclaimsim

package bytecache_test

import (
	"encoding/binary"
	"runtime/debug"
	"testing"

	"github.com/reclaim/reclaim/tests/testkit/testenv"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/hazard"
)

// Resident memory counts from what the process had before. One in 32 of the first entries
// stays hot throughout, which is about one and a half on each page.
func TestResidentMemoryFollowsShiftingSizes(t *testing.T) {
	if testing.Short() {
		t.Skip("needs tens of megabytes, and a process that is not emulated")
	}
	const limit, hotEnd, step = 64 * mib, 400_000, 32
	debug.FreeOSMemory()
	base := testenv.ResidentBytes(t)
	f := newFixture(t, hazard.New(), limit)
	require.NoError(t, f.Set([]byte("lent"), valueOf(1, 1, 40)))
	loan, _ := f.Borrow([]byte("lent"))
	defer loan.Release()

	id, key := 0, make([]byte, 8)
	for _, size := range []int{40, 200_000, 900} {
		value, peak := make([]byte, size), int64(0)
		for range 32 {
			for written := 0; written < limit/16; written += size + 64 {
				binary.LittleEndian.PutUint64(key, uint64(id))
				writeValue(value, id, 0)
				if id++; f.Set(key, value) != nil {
					t.Fatalf("key %d was refused", id)
				}
			}
			f.read(0, hotEnd, step)
			peak = max(peak, testenv.ResidentBytes(t)-base)
		}
		hot := f.read(0, hotEnd, step)
		payload := int64(0)
		if size >= 900 {
			for _, value := range f.All() { // which counts no hit
				if len(value) == size {
					payload += int64(8 + size)
				}
			}
			debug.FreeOSMemory() // the copies are not the cache's
			t.Logf("%d bytes: %d KiB of keys and values", size, payload>>10)
			assert.GreaterOrEqual(t, payload, peak*6/10)
		}
		t.Logf("%d bytes: %d KiB resident at most, for a limit of %d", size, peak>>10, limit>>10)
		assert.Equal(t, hotEnd/step, hot)
		assert.LessOrEqual(t, peak, int64(limit*115/100))
	}
	assert.Equal(t, valueOf(1, 1, 40), loan.Bytes())
	f.Clear()
	f.put(0, 1, 8)
	require.Eventually(t, func() bool {
		debug.FreeOSMemory() // this polling leaves megabytes of garbage on the Go heap
		return testenv.ResidentBytes(t)-base < limit/8
	}, 60e9, 1e7, "the timer gives the memory back")
}
