package slab

import (
	"reflect"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/atomicx"
)

func TestEmptySlabStaysWhereLateReadersMayTouchIt(t *testing.T) {
	p := &Pool{Layout: Layout{Node: reflect.TypeFor[byte](), Stride: 8, Align: 8}, Budget: &Budget{Total: new(atomicx.Uint64)}}
	slot := make([]uintptr, 1)
	_, err := p.Take(slot)
	require.NoError(t, err)
	p.Put(slot)
	p.Trim(&Trimming{Settle: func(_ Doomed, discard func()) { discard() }})
	require.True(t, p.Contains(slot[0]))
	p.Trim(new(Trimming))
	require.False(t, p.Contains(slot[0]))
}
