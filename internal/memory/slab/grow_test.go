package slab

import (
	"math"
	"testing"
	"testing/synctest"
	"time"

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

// The budget would refuse a slab, so a grower that reports room has not tried to make one.
func TestGrowerStopsWaitingAndMakesNoSlabOnceTheTableHasChanged(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPool(costlyBytes, false)
		p.growing.Store(1)
		time.AfterFunc(time.Nanosecond, func() {
			addSlab(p, 1, 0)
			p.Budget.Charge(math.MaxInt64 - p.Budget.Bytes())
		})
		began := time.Now()
		room, err := p.grow(nil)
		require.NoError(t, err)
		require.True(t, room)
		require.Less(t, time.Since(began), 100*time.Microsecond)
	})
}

func TestHeapSlabUnderATinyLimitLeavesRoomForOthers(t *testing.T) {
	p := newPool(8, false)
	p.Budget.MaxBytes = 2048
	require.LessOrEqual(t, 8*p.nextSlots(p.table.Load().orEmpty()), firstBytes)
}
