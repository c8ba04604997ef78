package slab

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/atomicx"
)

func TestBudgetRefusesNoRefundAndNoPromisedNode(t *testing.T) {
	b := &Budget{MaxSlots: 1, MaxBytes: 10, OneSize: true, Total: new(atomicx.Uint64)}
	require.True(t, b.spend(100), "slots are promised until the first Charge")
	assert.True(t, b.Charge(-1))
	assert.True(t, b.Charge(0))
	assert.False(t, b.spend(1))
}

func TestBudgetWithNoLimitDoesNotOverflow(t *testing.T) {
	b := &Budget{Total: new(atomicx.Uint64)}
	require.True(t, b.Charge(1))
	assert.False(t, b.Charge(math.MaxInt64))
	assert.EqualValues(t, 1, b.Bytes())
}

func TestRefundTakesNoMoreThanWasCharged(t *testing.T) {
	b := &Budget{MaxBytes: 100, Total: new(atomicx.Uint64)}
	require.True(t, b.spend(60))
	require.True(t, b.Charge(30))
	require.True(t, b.Charge(math.MinInt64))
	assert.EqualValues(t, 60, b.Bytes())
}

func TestPoolWhoseCountIsFullRefuses(t *testing.T) {
	p := newPool(8, false)
	require.True(t, p.Budget.Charge(math.MaxInt64))
	n, err := p.Take(make([]uintptr, 1))
	require.NoError(t, err)
	assert.Zero(t, n)
}
