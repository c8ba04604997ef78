package slab

import (
	"reflect"
	"runtime"
	"testing"
	"weak"

	"github.com/stretchr/testify/require"
)

// The alignments go up to the largest page of any platform, whatever this one has.
func TestAlignedHeapSlabsKeepTheirPointersInTwiceTheirSize(t *testing.T) {
	const slabs = 40
	heap := func() int64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}
	for align := uintptr(16); align <= 64<<10; align *= 4 {
		for _, slots := range []int{1, 3, 8} {
			l := Layout{Node: reflect.TypeFor[*[64]byte](), Offset: 8, Stride: align, Align: align}
			all := make([][]byte, slabs)
			before := heap()
			for i := range all {
				all[i] = l.allocate(slots)
				require.Zero(t, Address(&all[i][0])%align)
				require.Equal(t, slots*int(align), len(all[i]))
			}
			const types = 32 << 10 // which reflect keeps
			require.LessOrEqual(t, heap()-before, int64(2*slabs*slots*int(align)+types), "%d slots of %d", slots, align)

			last := At[*[64]byte](Address(&all[0][0]) + uintptr(slots-1)*align + l.Offset)
			*last = new([64]byte)
			pointee := weak.Make(*last)
			runtime.GC()
			require.NotNil(t, pointee.Value())
			runtime.KeepAlive(all)
		}
	}
}
