package slab

import (
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"
)

func TestGrowerTakesTheSlabThatAnotherIsMaking(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPool(costlyBytes, false)
		p.growing.Store(1)
		var slot [1]uintptr
		done := make(chan error)
		go func() {
			_, err := p.Take(slot[:])
			done <- err
		}()
		synctest.Wait()
		require.Zero(t, p.Budget.Bytes())
		s, _ := addSlab(p, 1, 0)
		require.NoError(t, <-done)
		require.Equal(t, s.First, slot[0])
	})
}

func TestStalledGrowerStopsNobody(t *testing.T) {
	p := newPool(costlyBytes, false)
	p.growing.Store(1)
	n, err := p.Take(make([]uintptr, 1))
	require.NoError(t, err)
	require.Equal(t, 1, n)
	require.EqualValues(t, 1, p.growing.Load())
}
