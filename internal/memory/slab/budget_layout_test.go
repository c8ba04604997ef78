package slab

import (
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"

	"github.com/reclaim/reclaim/internal/atomicx"
)

func TestCountsOfABudgetAreACacheLineFromItsLimits(t *testing.T) {
	if unsafe.Sizeof(uintptr(0)) < 8 {
		t.Skip("the gap is measured for 64-bit platforms")
	}
	var b Budget
	assert.GreaterOrEqual(t, unsafe.Offsetof(b.slots)-unsafe.Offsetof(b.MaxBytes), atomicx.CacheLine)
}
