package guard

import (
	"slices"
	"testing"
	"unsafe"

	"github.com/reclaim/reclaim/internal/core/retire"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/memory/slab"
)

func newSet(mode Mode, clock *atomicx.Uint64, hooks Hooks) *Set {
	s := &Set{Doomed: new(atomicx.Pointer[slab.Doomed]), Retired: new(retire.Local)}
	s.Init(mode, clock, false)
	hooks.Grown, hooks.Pinned = func() {}, func() {}
	s.SetHooks(hooks)
	return s
}

func TestRecordsHaveCacheLinesOfTheirOwn(t *testing.T) {
	if unsafe.Sizeof(recordFields{}) > atomicx.CacheLine {
		t.Skip("a record outgrows a cache line where lines are short")
	}
	s := newSet(ByRegion, nil, Hooks{})
	for range 100 {
		r := new(Record)
		s.adopt(r)
		require.Equal(t, atomicx.CacheLine, unsafe.Sizeof(*r))
		require.Zero(t, uintptr(unsafe.Pointer(r))%atomicx.CacheLine)
	}
}

func TestSetShowsWhatItsOpenGuardsHold(t *testing.T) {
	a, s := &alloc.Arena{ID: 1}, newSet(ByAddress, nil, Hooks{})
	var records []*Record
	for i := range uint64(3) {
		var link atomicx.Uint64
		link.Store(8 * (i + 1))
		r := s.Open(a)
		r.Target.StoreLight(link.Load())
		require.True(t, r.Protect(&link))
		records = append(records, r)
	}
	require.Equal(t, []uintptr{8, 16, 24}, slices.Sorted(s.Addresses))
	records[2].Release()
	require.Equal(t, []uintptr{8, 16}, slices.Sorted(s.Addresses))
	require.Same(t, records[2], s.Open(a), "a closed record is used again")
	require.True(t, s.GuardsOn(a))
	require.False(t, s.GuardsOn(&alloc.Arena{ID: 2}))
}

func TestCountedGuardIsProbingWhileItMayBeLate(t *testing.T) {
	var (
		s      *Set
		link   atomicx.Uint64
		probed []bool
	)
	s = newSet(ByCall, nil, Hooks{Protect: func(_, _ alloc.Node) {
		probed = append(probed, s.Probing())
		link.Store(0)
	}})
	link.Store(8)
	r := s.Open(new(alloc.Arena))
	r.Target.StoreLight(8)
	require.False(t, r.Protect(&link))
	require.Equal(t, []bool{true, true}, probed, "counting in, and out again")
	require.False(t, s.Probing())
}
