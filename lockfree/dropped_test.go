//go:build !reclaimsim

package lockfree_test

import (
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/stampit"
)

// collectUntil runs the collector until done. The deadline only ends a test that has failed.
func collectUntil(t *testing.T, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); runtime.GC() {
		require.True(t, time.Now().Before(deadline), "the collector's cleanup has not had its effect")
	}
}

func TestDroppedContainerGivesItsMemoryBack(t *testing.T) {
	onAllKinds(t, func(t *testing.T, d *reclaim.Domain, k kind[int]) {
		for _, b := range []bag[int]{k.open(d), k.open(d, offHeap)} {
			for i := range 300 {
				b.add(i)
			}
		}
		forget(d)
		collectUntil(t, func() bool { return drain(t, d).ReservedBytes == 0 })
		assert.Zero(t, d.Stats().Live)
	})
}

func droppedMap(d *reclaim.Domain, n int, released *atomic.Int64) lockfree.Loan[int, int] {
	m := lockfree.NewMap[int, int](d, offHeap, lockfree.WithRelease(func(_, value int) { released.Add(int64(value)) }))
	for key := range n {
		m.Store(key, 1)
	}
	loan, _ := m.Borrow(0)
	return loan
}

func TestLoanOutlivesADroppedMap(t *testing.T) {
	const n = 3000
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		var released atomic.Int64
		loan := droppedMap(d, n, &released)
		collectUntil(t, func() bool { return d.Stats().Live == 0 })
		assert.Equal(t, 1, *loan.Value())
		assert.Less(t, released.Load(), int64(n))
		loan.Release()
		collectUntil(t, func() bool { return drain(t, d).ReservedBytes == 0 })
		assert.EqualValues(t, n, released.Load())
	})
}

func TestMapThatIsDroppedWithItsDomainReleasesItsValues(t *testing.T) {
	const n = 100
	var released atomic.Int64
	droppedMap(reclaim.NewDomain(stampit.New()), n, &released).Release()
	collectUntil(t, func() bool { return released.Load() == n })
}
