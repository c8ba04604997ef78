package slab

import (
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/atomicx"
)

func TestGentleTrimLeavesSharedHugePagesWhole(t *testing.T) {
	needPages(t)
	b := &Budget{MaxBytes: minQuarryLimit, Total: new(atomicx.Uint64)}
	p := &Pool{Layout: Layout{Node: reflect.TypeFor[byte](), Stride: minFairSlab, Align: 8}, Budget: b, OffHeap: true}
	defer b.Close()
	defer p.Close()
	require.True(t, b.Charge(quarryFrom))
	slots := make([]uintptr, 16)
	for i := range slots {
		_, err := p.Take(slots[i : i+1])
		require.NoError(t, err)
	}
	p.Put(slots[15:])
	b.quarry.Release(b.spend)
	before := b.Bytes()
	p.Trim(&Trimming{Gentle: true})
	assert.Equal(t, before, b.Bytes())
	p.Trim(&Trimming{})
	assert.Equal(t, before-minFairSlab, b.Bytes())
}
