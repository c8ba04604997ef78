package contract

import (
	"math"
	"math/rand/v2"
	"runtime"
	"testing"
	"unsafe"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

// checkArrays makes and retires nodes of many lengths, each filled with a value that is not zero.
func checkArrays[T, E comparable](t *testing.T, f *fixture, head T, element E, align uintptr, opts ...reclaim.ArenaOption) {
	a, r := reclaim.NewArrayArena[T, E](f.Domain, opts...), rand.New(rand.NewPCG(1, 2))
	holds := func(p reclaim.MarkedPtr[T], n int, head T, element E) {
		elements := a.Elements(p.WithMark(1))
		require.Equal(t, [2]int{n, n}, [2]int{len(elements), cap(elements)})
		require.Equal(t, head, *p.Get())
		for _, e := range elements {
			if e != element {
				t.Fatalf("an element is %v", e)
			}
		}
		if n > 0 {
			require.Zero(t, uintptr(unsafe.Pointer(&elements[0]))%align)
		}
	}
	for range 3 {
		f.with(func(h *reclaim.Handle) {
			lengths := map[reclaim.MarkedPtr[T]]int{}
			for range 10 + testenv.Scale(60) {
				n := randomLength(r, 10)
				p := a.New(h, n)
				holds(p, n, *new(T), *new(E))
				*p.Get(), lengths[p] = head, n
				for i := range a.Elements(p) {
					a.Elements(p)[i] = element
				}
			}
			for p, n := range lengths {
				holds(p, n, head, element)
				a.Retire(h, p)
			}
		})
		f.drain()
	}
	a.Close()
}

func TestArraysOfAnyTypeAreZeroedAndKeepTheirElements(t *testing.T) {
	type mixed struct {
		small byte
		name  string
		next  *int
	}
	inBubble(t, func(t *testing.T, f *fixture) {
		checkArrays(t, f, byte(1), [3]byte{1, 2, 3}, 1)
		checkArrays(t, f, 1, uint64(2), 8, reclaim.WithOffHeap())
		checkArrays(t, f, struct{}{}, struct{}{}, 1)
		checkArrays(t, f, "head", 7, 8)
		checkArrays(t, f, struct{}{}, "element", 8)
		checkArrays(t, f, mixed{1, "head", new(int)}, mixed{2, "element", new(int)}, 64, reclaim.WithAlignment(64))
	})
}

func TestElementsKeepWhatTheyPointToUntilTheyAreFreed(t *testing.T) {
	type element struct {
		_    reclaim.Word
		data *[64]byte
	}
	inBubble(t, func(t *testing.T, f *fixture) {
		finalized := 0
		var a *reclaim.ArrayArena[int, element]
		a = reclaim.NewArrayArena[int, element](f.Domain,
			reclaim.WithFinalizer(func(_ *reclaim.Handle, n *int) { finalized += len(a.ElementsOf(n)) }))
		var nodes []reclaim.MarkedPtr[int]
		var watched []weak.Pointer[[64]byte]
		alive := func() (n int) {
			runtime.GC()
			for _, w := range watched {
				if w.Value() != nil {
					n++
				}
			}
			return n
		}
		f.with(func(h *reclaim.Handle) {
			for _, n := range []int{0, 1, 2, 17, 300, 3000} {
				nodes = append(nodes, a.New(h, n))
				for i := range n {
					data := new([64]byte)
					a.Elements(nodes[len(nodes)-1])[i].data, watched = data, append(watched, weak.Make(data))
				}
			}
			assert.Equal(t, len(watched), alive())
			for _, p := range nodes {
				a.Retire(h, p)
			}
		})
		f.drain()
		assert.Zero(t, alive())
		assert.Equal(t, len(watched), finalized)
	})
}

func TestElementsMayLinkToAnotherArena(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		tables, leaves := reclaim.NewArrayArena[int, reclaim.ConcurrentPtr[int64]](f.Domain, reclaim.WithOffHeap()), reclaim.NewArena[int64](f.Domain)
		f.with(func(h *reclaim.Handle) {
			table, leaf := tables.New(h, 4), leaves.New(h)
			*leaf.Get() = 42
			tables.Elements(table)[3].Store(leaf)
			g := leaves.Guard(h)
			defer g.Release()
			assert.EqualValues(t, 42, *g.Acquire(&tables.Elements(table)[3]).Get())
			assert.Nil(t, tables.Elements(reclaim.MarkedPtr[int]{}))
		})
	})
}

func TestImpossibleArrayIsRefusedByName(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		a := reclaim.NewArrayArena[int, [16]byte](f.Domain, reclaim.WithMaxBytes(1<<16))
		f.with(func(h *reclaim.Handle) {
			for _, n := range []int{-1, math.MinInt, 1 << 28, math.MaxInt/8 + 2, math.MaxInt} {
				_, err := a.TryNew(h, n)
				require.ErrorContains(t, err, "elements of type [16]uint8")
				_, err = a.SlotSize(n)
				require.Error(t, err)
			}
			_, err := a.TryNew(h, 1<<12)
			require.ErrorIs(t, err, reclaim.ErrLimit)
		})
		assert.Zero(t, a.ReservedBytes())
		assert.Contains(t, panicOf(func() { reclaim.NewArrayArena[int, string](f.Domain, reclaim.WithOffHeap()) }), "element type holds a Go pointer")
		assert.Contains(t, panicOf(func() { reclaim.NewArrayArena[int, int](f.Domain, reclaim.WithSnapshots()) }), "WithSnapshots")
	})
}

func TestCheckedBuildSeesAWordAmongFreedElements(t *testing.T) {
	if !testenv.Checked {
		t.Skip("needs -tags reclaimcheck")
	}
	type element struct {
		_     string
		count reclaim.Word
	}
	inBubble(t, func(t *testing.T, f *fixture) {
		a := reclaim.NewArrayArena[int, element](f.Domain)
		f.with(func(h *reclaim.Handle) {
			p := a.New(h, 100)
			elements := a.Elements(p)
			a.Free(h, p)
			assert.Contains(t, panicOf(func() { elements[99].count.Load() }), "use after free of a int")
			assert.Contains(t, panicOf(func() { a.Elements(p) }), "use after free")
		})
	})
}
