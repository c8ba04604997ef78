package contract

import (
	"runtime"
	"strconv"
	"testing"
	"unsafe"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

// checkFreshNodes dirties and frees n nodes, in rounds enough to reuse slots
// that the checked build keeps in quarantine.
func checkFreshNodes[T comparable](f *fixture, n int, dirty T, opts ...reclaim.ArenaOption) {
	nodes := reclaim.NewArena[T](f.Domain, append(opts, reclaim.WithMaxNodes(n))...)
	h := f.Handle()
	defer h.Release()
	var zero T
	for range 3 {
		seen := map[reclaim.MarkedPtr[T]]bool{}
		for range n {
			p := nodes.New(h)
			require.False(f.t, p.IsNil() || p.Mark() != 0, "%T: nil or marked", zero)
			require.True(f.t, *p.Get() == zero, "%T: not zeroed", zero)
			require.Zero(f.t, uintptr(unsafe.Pointer(p.Get()))%unsafe.Alignof(zero), "%T: misaligned", zero)
			*p.Get(), seen[p] = dirty, true
		}
		require.Len(f.t, seen, n, "%T: not distinct", zero)
		for p := range seen {
			require.True(f.t, *p.Get() == dirty, "%T: overwritten", zero)
			nodes.Free(h, p)
		}
	}
}

func TestNewReturnsZeroedDistinctNodesOfAnySize(t *testing.T) {
	inBubble(t, func(_ *testing.T, f *fixture) {
		for _, opts := range [][]reclaim.ArenaOption{nil, {reclaim.WithOffHeap()}} {
			checkFreshNodes(f, 70, struct{}{}, opts...)
			checkFreshNodes(f, 300, byte(0xff), opts...)
			checkFreshNodes(f, 100, [3]uint16{1, 2, 3}, opts...)
			checkFreshNodes(f, 70, [5]int64{-1, -1, -1, -1, -1}, opts...)
			checkFreshNodes(f, 3, [5000]byte{0: 1, 4999: 1}, opts...)
		}
		checkFreshNodes(f, 70, "text")
	})
}

func TestNodeMayBeLargerThanAnySlab(t *testing.T) {
	type huge [5 << 20]byte
	onEach(t, func(t *testing.T, f *fixture) {
		nodes := reclaim.NewArena[huge](f.Domain)
		f.with(func(h *reclaim.Handle) {
			a, b := nodes.New(h), nodes.New(h)
			a.Get()[len(huge{})-1], b.Get()[0] = 1, 2
			assert.Equal(t, [4]byte{0, 1, 2, 0}, [4]byte{a.Get()[0], a.Get()[len(huge{})-1], b.Get()[0], b.Get()[len(huge{})-1]})
			nodes.Retire(h, a)
		})
		f.drain()
		assert.Equal(t, counts{live: 1, freed: 1}, f.counts())
	})
}

func TestNodesKeepTheirPointersAliveUntilFreed(t *testing.T) {
	type payload struct {
		name string
		_    [64]byte
	}
	type holder struct {
		next    reclaim.ConcurrentPtr[holder]
		payload *payload
	}
	onEach(t, func(t *testing.T, f *fixture) {
		const n = 200
		holders := reclaim.NewArena[holder](f.Domain)
		h := f.Handle()
		var head reclaim.MarkedPtr[holder]
		var payloads []weak.Pointer[payload]
		for i := range n {
			p := holders.New(h)
			p.Get().next.Init(head)
			p.Get().payload = &payload{name: strconv.Itoa(i)}
			head, payloads = p, append(payloads, weak.Make(p.Get().payload))
		}
		runtime.GC()
		for i := n - 1; i >= 0; i-- {
			require.Same(t, head.Get().payload, payloads[i].Value())
			require.Equal(t, strconv.Itoa(i), head.Get().payload.name)
			next := head.Get().next.Load()
			holders.Retire(h, head)
			head = next
		}
		h.Release()
		f.drain()
		runtime.GC()
		require.Positive(t, f.Stats().ReservedBytes, "the slabs must stay for this to show anything")
		for _, p := range payloads {
			require.Nil(t, p.Value())
		}
	})
}

func TestRetireAndFreeIgnoreMarksAndNil(t *testing.T) {
	onEach(t, func(_ *testing.T, f *fixture) {
		f.with(func(h *reclaim.Handle) {
			var none reclaim.MarkedPtr[node]
			for _, mark := range []uint16{0, 1, 0xffff} {
				f.nodes.Retire(h, none.WithMark(mark))
				f.nodes.Free(h, none.WithMark(mark))
				f.nodes.Retire(h, f.nodes.New(h).WithMark(mark))
				f.nodes.Free(h, f.nodes.New(h).WithMark(mark))
			}
		})
		f.drain()
		f.assertAllFreed(6)
	})
}

func TestHandleThatOnlyRetiresMakesProgress(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		const batch = 8192
		f.with(func(h *reclaim.Handle) { f.retire(h, f.allocate(h, batch+100)) })
		assert.LessOrEqual(t, f.counts().pending, batch)
	})
}

// There are more arenas than a handle has caches, so they take turns in them.
func TestArenasOfOneDomainKeepTheirSlotsApart(t *testing.T) {
	onEachEager(t, func(t *testing.T, f *fixture) {
		const arenaCount, rounds = 40, 10
		var arenas [arenaCount]*reclaim.Arena[int]
		for i := range arenas {
			arenas[i] = reclaim.NewArena[int](f.Domain, reclaim.WithFinalizer(func(_ *reclaim.Handle, owner *int) {
				assert.Equal(t, i, *owner)
				f.finalized.Add(1)
			}))
		}
		f.with(func(h *reclaim.Handle) {
			for turn := range arenaCount * rounds {
				i := turn % arenaCount
				p := arenas[i].New(h)
				*p.Get() = i
				arenas[i].Retire(h, p)
			}
		})
		f.drain()
		f.assertAllFreed(arenaCount * rounds)
	})
}

func TestArenaStartsSmall(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		assert.Zero(t, f.Stats().ReservedBytes)
		f.with(func(h *reclaim.Handle) { f.nodes.New(h) })
		assert.Positive(t, f.Stats().ReservedBytes)
		assert.LessOrEqual(t, f.Stats().ReservedBytes, int64(256))
	})
}

func TestSlotHasAHeaderOnlyWhereNeeded(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		header := map[string]int{"hazardera": 8, "lfrc": 24}[f.scheme]
		if testenv.Checked {
			header += 8
		}
		f.useArena(reclaim.WithMaxNodes(100))
		f.with(func(h *reclaim.Handle) { f.allocate(h, 100) })
		assert.EqualValues(t, 100*(nodeSize+header), f.Stats().ReservedBytes)
	})
}

func TestOffHeapSlabsAreNotOnTheGoHeap(t *testing.T) {
	if atomicx.Race {
		t.Skip("the race detector sees only the Go heap, so all slabs are there")
	}
	type page [4096]byte
	onEach(t, func(t *testing.T, f *fixture) {
		const pages = 2048
		heapGrowth := func(opts ...reclaim.ArenaOption) uint64 {
			nodes := reclaim.NewArena[page](f.Domain, opts...)
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			f.with(func(h *reclaim.Handle) {
				for range pages {
					nodes.New(h)
				}
			})
			runtime.ReadMemStats(&after)
			return after.TotalAlloc - before.TotalAlloc
		}
		assert.Less(t, heapGrowth(reclaim.WithOffHeap()), uint64(pages*len(page{})/50))
		assert.GreaterOrEqual(t, f.Stats().ReservedBytes, int64(pages*len(page{})))
		assert.GreaterOrEqual(t, heapGrowth(), uint64(pages*len(page{})))
	})
}
