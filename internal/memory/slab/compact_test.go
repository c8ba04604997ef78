package slab

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestNodeMovesOnlyFromASlabThatLeavesToOneThatStays(t *testing.T) {
	p := newPool(8, false)
	p.Budget.MaxSlots = 100
	old, staying := addSlab(p, 8, 2)
	young, leaving := addSlab(p, 8, 4)
	require.EqualValues(t, 64, p.PlanCompaction())
	require.Zero(t, p.TakeInstead(1), "a stranger")
	require.Zero(t, p.TakeInstead(staying[0]))

	p.recent.Store(young)
	for range 6 { // by a search, and then from the recent slab
		require.True(t, old.contains(p.TakeInstead(leaving[0])))
		require.EqualValues(t, p.InUse(), p.Budget.slots.Load())
	}
	require.Zero(t, p.TakeInstead(leaving[0]), "the old slab is full")
	require.Equal(t, 12, p.InUse())
	require.EqualValues(t, 12, p.Budget.slots.Load())

	p.Put(staying[:1])
	p.Budget.MaxSlots = 11
	require.Zero(t, p.TakeInstead(leaving[0]), "the arena is at its limit")
}
