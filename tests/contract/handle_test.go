package contract

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/stampit"
)

func (f *fixture) borrow(n int) []*reclaim.Handle {
	handles := make([]*reclaim.Handle, n)
	for i := range handles {
		handles[i] = f.Handle()
	}
	return handles
}

func releaseAll(handles []*reclaim.Handle) {
	for _, h := range handles {
		h.Release()
	}
}

func TestHeldHandlesHaveDistinctPositiveIDs(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		const n = 100
		for range 3 {
			handles := f.borrow(n)
			ids := map[int]bool{}
			for _, h := range handles {
				assert.Positive(t, h.ID())
				ids[h.ID()] = true
			}
			assert.Len(t, ids, n)
			releaseAll(handles)
		}
	})
}

func TestHandleMayPassBetweenGoroutinesWithAGuardOpen(t *testing.T) {
	onEachEager(t, func(t *testing.T, f *fixture) {
		readers := make(chan reader)
		go func() { readers <- f.stalledReader() }()
		r := <-readers
		assert.Equal(t, counts{pending: 1}, f.counts())
		r.leave()
		f.drain()
		f.assertAllFreed(1)
	})
}

func TestReaderHoldsNothingBackInAnotherDomain(t *testing.T) {
	scheme := stampit.New()
	stalled, other := newFixture(t, scheme), newFixture(t, scheme)
	defer stalled.stalledReader().leave()
	other.with(func(h *reclaim.Handle) { other.churn(h, 10) })
	other.drain()
	other.assertAllFreed(10)
	assert.Equal(t, counts{pending: 1}, stalled.counts())
}
