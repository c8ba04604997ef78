package slab

import (
	"bytes"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/memory/pages"
)

// Each slot in use is full of ones, so a page that goes too soon shows as zeros.
func TestTrimmingTakesOnlyFreePagesAndCountsThem(t *testing.T) {
	for _, stride := range []uintptr{24, 700, 4096, 5000, 90_000} {
		for _, offHeap := range []bool{false, pages.CanMap} {
			const limit = 2 << 20
			budget := &Budget{MaxBytes: limit, Total: new(atomicx.Uint64)}
			p := &Pool{Layout: Layout{Node: reflect.TypeFor[byte](), Stride: stride, Align: 4}, Budget: budget, OffHeap: offHeap}
			random, ones := rand.New(rand.NewPCG(1, uint64(stride))), bytes.Repeat([]byte{1}, int(stride))
			var used []uintptr
			for range 4 {
				for batch := make([]uintptr, 50); ; {
					n, err := p.Take(batch)
					require.NoError(t, err)
					if n == 0 {
						break
					}
					for _, slot := range batch[:n] {
						copy(unsafe.Slice(At[byte](slot), stride), ones)
					}
					used = append(used, batch[:n]...)
				}
				require.LessOrEqual(t, budget.Bytes(), int64(limit))
				require.Greater(t, len(used)*int(stride), limit*8/10)

				random.Shuffle(len(used), func(i, j int) { used[i], used[j] = used[j], used[i] })
				p.Put(used[5:])
				used = used[:5]
				p.Trim(new(Trimming))
				require.Equal(t, len(used), p.InUse())
				for _, slot := range used {
					require.Equal(t, ones, unsafe.Slice(At[byte](slot), stride))
				}
				if pages.CanDiscard {
					require.LessOrEqual(t, budget.Bytes(), int64(len(used)*(int(stride)+4*pages.Size)))
				}
			}
			p.Put(used)
			p.Trim(new(Trimming))
			require.Zero(t, budget.Bytes())
			require.Zero(t, budget.Total.Load())
		}
	}
}

func TestPoolContainsOnlyItsSlots(t *testing.T) {
	p := newPool(8, false)
	s, _ := addSlab(p, 4, 0)
	require.True(t, p.Contains(s.First+3*8))
	require.False(t, p.Contains(s.First+4*8))
}

func TestSlabThatTheSystemRefusesIsAnErrorAndCostsNothing(t *testing.T) {
	if !pages.CanMap || math.MaxInt == math.MaxInt32 {
		t.Skip("needs a size that no system maps")
	}
	p := newPool(math.MaxInt/4+1, true)
	_, err := p.Take(make([]uintptr, 1))
	require.ErrorContains(t, err, "cannot map")
	require.Zero(t, p.Budget.Bytes())
}

// An off-heap slab stays readable when its pool is collected.
func TestOnlyHeapSlabsAreWatchedForTheCollector(t *testing.T) {
	for _, offHeap := range []bool{false, pages.CanMap} {
		p := newPool(8, offHeap)
		p.OnDropped = func(Extent) {}
		s, _ := addSlab(p, 1, 0)
		require.Equal(t, offHeap, s.dropped == runtime.Cleanup{})
		p.Close(nil)
	}
}
