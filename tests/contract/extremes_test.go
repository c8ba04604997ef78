package contract

import (
	"math"
	"runtime"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/hazard"
	"github.com/reclaim/reclaim/internal/memory/pages"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

func TestLargestLimitsRefuseOnlyWhatCannotBeCounted(t *testing.T) {
	bytes, nodes := reclaim.WithMaxBytes(math.MaxInt64), reclaim.WithMaxNodes(math.MaxInt)
	inBubble(t, func(t *testing.T, f *fixture) {
		for _, limits := range [][]reclaim.ArenaOption{nil, {bytes}, {nodes}, {bytes, nodes}} {
			for _, place := range places {
				opts := append(limits, place...)
				fixed, flex := reclaim.NewArena[node](f.Domain, opts...), reclaim.NewFlexArena[blob](f.Domain, opts...)
				f.with(func(h *reclaim.Handle) {
					requireWholeCount(t, fixed, func() error { _, err := fixed.TryNew(h); return err })
					requireWholeCount(t, flex, func() error { _, err := flex.TryNew(h, 1, 5000); return err })
				})
			}
		}
	})
}

type chargeable interface {
	Charge(bytes int64) error
	ReservedBytes() int64
}

func requireWholeCount(t *testing.T, a chargeable, tryNew func() error) {
	require.NoError(t, a.Charge(math.MaxInt64))
	require.ErrorIs(t, a.Charge(1), reclaim.ErrLimit)
	require.ErrorIs(t, tryNew(), reclaim.ErrLimit)
	require.NoError(t, a.Charge(-math.MaxInt64))
	require.NoError(t, tryNew())
	require.ErrorIs(t, a.Charge(math.MaxInt64), reclaim.ErrLimit)

	slabs := a.ReservedBytes()
	require.NoError(t, a.Charge(math.MinInt64))
	require.Equal(t, slabs, a.ReservedBytes(), "a refund has taken more than was charged")
}

func TestSmallestLimitsHoldExactlyOneNode(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		slot, err := reclaim.NewFlexArena[blob](f.Domain).SlotSize(0, 0)
		require.NoError(t, err)
		for name, place := range places {
			for _, limit := range []reclaim.ArenaOption{reclaim.WithMaxNodes(1), reclaim.WithMaxBytes(slot)} {
				a := reclaim.NewFlexArena[blob](f.Domain, append(place, limit)...)
				f.with(func(h *reclaim.Handle) {
					for range 3 {
						p, err := a.TryNew(h, 0, 0)
						require.NoError(t, err, name)
						_, err = a.TryNew(h, 0, 0)
						require.ErrorIs(t, err, reclaim.ErrLimit, name)
						a.Retire(h, p)
					}
				})
			}
		}
	})
}

func TestAlignedNodesWithPointersTakeAtMostTwiceTheLimit(t *testing.T) {
	type holder struct{ _ *int }
	if testenv.Checked {
		t.Skip("the checked build keeps records on the heap")
	}
	liveHeap := func() int64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.GC() // for what earlier tests left in pools, which would hide as much of ours
		runtime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}
	const arenas, bookkeeping = 8, 32 << 10
	f := newFixture(t, hazard.New())
	for _, align := range []int{64, 1024, pages.Size} {
		limit, before := int64(16*max(align, 4096)), liveHeap()
		for range arenas { // which the domain keeps
			a := reclaim.NewFlexArena[holder](f.Domain, reclaim.WithAlignment(align), reclaim.WithMaxBytes(limit))
			f.with(func(h *reclaim.Handle) {
				for i := 0; ; i++ {
					p, err := a.TryNew(h, 0, 1+i%4*align)
					if err != nil {
						require.ErrorIs(t, err, reclaim.ErrLimit)
						break
					}
					require.Zero(t, uintptr(unsafe.Pointer(&a.Bytes(p)[0]))%uintptr(align))
				}
			})
			assert.Greater(t, a.ReservedBytes(), limit/2)
		}
		each := (liveHeap() - before) / arenas
		t.Logf("aligned to %d: %d KiB under a limit of %d KiB", align, each>>10, limit>>10)
		assert.LessOrEqual(t, each, 2*limit+bookkeeping)
	}
}
