package main

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/hazard"
	"github.com/reclaim/reclaim/internal/atomicx"
)

func TestCacheKeepsItsRecordsFromTheCollector(t *testing.T) {
	const n = 4000
	offHeap, reserved, err := inCache(n)
	require.NoError(t, err)
	pointers := inMap(n, func(r record) *record { return &r })

	const recordSize = 128
	require.GreaterOrEqual(t, reserved, int64(n*recordSize))
	if !atomicx.Race { // which keeps all slabs on the heap
		require.Less(t, offHeap.heap+n*recordSize/2, pointers.heap)
	}
	require.Less(t, offHeap.scannable, pointers.scannable)
}

func TestBorrowedRecordOutlivesEviction(t *testing.T) {
	d := reclaim.NewDomain(hazard.New(hazard.WithScanThreshold(1)))
	c := newCache(d)
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			for i := range uint64(100) {
				id := i % 3
				assert.NoError(t, c.view(id, func(*record) {}))
				assert.NoError(t, c.view(id, func(r *record) {
					c.evict(id)
					// This would take the record's slot, had it been freed.
					assert.NoError(t, c.view(id+1, func(*record) {}))
					assert.Equal(t, fetch(id), *r)
				}))
			}
		})
	}
	wg.Wait()
	require.NoError(t, d.Close())
	require.Zero(t, d.Stats().ReservedBytes)
}
