package slab

import (
	"reflect"
	"slices"
	"testing"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/memory/pages"
)

func newPool(stride int, offHeap bool) *Pool {
	layout := Layout{Node: reflect.TypeFor[byte](), Stride: uintptr(stride), Align: 8}
	return &Pool{Layout: layout, Budget: &Budget{Total: new(atomicx.Uint64)}, OffHeap: offHeap}
}

// addSlab gives a pool one more slab, with its first slots in use, which it returns.
func addSlab(p *Pool, slots, used int) (*slab, []uintptr) {
	s, err := p.newSlab(slots)
	if err != nil {
		panic(err)
	}
	p.table.Store(newTable(append(slices.Clip(p.table.Load().orEmpty().byAge), s)))
	taken := make([]uintptr, p.Budget.admit(used))
	if used > 0 {
		s.take(taken, used)
	}
	return s, taken
}

func needPages(t *testing.T) {
	if !pages.CanMap || !pages.CanDiscard {
		t.Skip("needs pages from the system that can go back one by one")
	}
}
