//go:build !reclaimsim

package lockfree_test

import (
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
)

func TestLoanOutlivesADroppedOrderedMap(t *testing.T) {
	const n = 3000
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		var released atomic.Int64
		m := lockfree.NewOrderedMap[int, int](d, offHeap, lockfree.WithMaxBytes(1<<22),
			lockfree.WithRelease(func(_, value int) { released.Add(int64(value)) }))
		for key := range n {
			m.Store(key, 1)
		}
		loan, _ := m.Borrow(0)
		collectUntil(t, func() bool { return d.Stats().Live == 0 })
		assert.Equal(t, 1, *loan.Value())
		assert.Less(t, released.Load(), int64(n))
		loan.Release()
		collectUntil(t, func() bool { return drain(t, d).ReservedBytes == 0 })
		assert.EqualValues(t, n, released.Load())
	})
}
