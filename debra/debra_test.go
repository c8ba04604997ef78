package debra_test

import (
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/debra"
)

// guardsToFree retires a node, and returns after how many guards in all it is
// freed, or 0 if it is not after a thousand.
func guardsToFree(d *reclaim.Domain) int {
	nodes, h := reclaim.NewArena[int](d), d.Handle()
	nodes.Retire(h, nodes.New(h))
	for guards := 2; guards <= 1000; guards++ {
		if nodes.Guard(h).Release(); d.Stats().Freed == 1 {
			return guards
		}
	}
	return 0
}

// The tests run in a bubble, where the idle timer never fires.

func TestOneHandleIsCheckedAtATime(t *testing.T) {
	for interval, scheme := range map[int]reclaim.Scheme{20: debra.New(), 1: debra.New(debra.WithCheckInterval(1))} {
		for _, others := range []int{2, 3, 10} {
			synctest.Test(t, func(t *testing.T) {
				d := reclaim.NewDomain(scheme)
				for range others {
					d.Handle()
				}
				require.Equal(t, 2*others*interval, guardsToFree(d), "two rounds of %d handles", others)
			})
		}
	}
}

func TestReleasedHandlesAreNotChecked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := reclaim.NewDomain(debra.New())
		var handles []*reclaim.Handle
		for range 10 {
			handles = append(handles, d.Handle())
		}
		for _, h := range handles[2:] {
			h.Release()
		}
		require.Equal(t, 2*2*20, guardsToFree(d))
	})
}

func TestRoundStopsAtAGuardAndPassesARegion(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		guarded, entered := reclaim.NewDomain(debra.New()), reclaim.NewDomain(debra.New())
		reclaim.NewArena[int](guarded).Guard(guarded.Handle())
		entered.Handle().Enter()
		require.Zero(t, guardsToFree(guarded))
		require.Equal(t, 2*20, guardsToFree(entered))
	})
}

func TestOptionsOutOfRangePanic(t *testing.T) {
	require.PanicsWithValue(t, "debra.WithCheckInterval(0) is out of range: must be at least 1", func() { debra.WithCheckInterval(0) })
	require.PanicsWithValue(t, "debra.New: nil option", func() { debra.New(nil) })
}
