package contract

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/memory/pages"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

// A blob's bytes and the marks of its links all hold its seed, which is not 0.
type blob struct{ seed byte }

type blobs struct{ *reclaim.FlexArena[blob] }

func (a blobs) fill(p reclaim.MarkedPtr[blob], seed byte) {
	p.Get().seed = seed
	for i := range a.Links(p) {
		a.Links(p)[i].Init(reclaim.MarkedPtr[blob]{}.WithMark(uint16(seed)))
	}
	data := a.Bytes(p)
	for n := copy(data, []byte{seed}); n < len(data); {
		n += copy(data[n:], data[:n])
	}
}

func (a blobs) holds(p reclaim.MarkedPtr[blob], seed byte) bool {
	for i := range a.Links(p) {
		if a.Links(p)[i].Load() != (reclaim.MarkedPtr[blob]{}).WithMark(uint16(seed)) {
			return false
		}
	}
	return p.Get().seed == seed && bytes.Count(a.Bytes(p), []byte{seed}) == len(a.Bytes(p))
}

func randomLength(r *rand.Rand, bits int) int { return r.IntN(1 << r.IntN(bits+1)) }

var places = map[string][]reclaim.ArenaOption{"heap": nil, "off-heap": {reclaim.WithOffHeap()}}

func TestFlexNodesAgreeWithAModel(t *testing.T) {
	type made struct {
		p            reclaim.MarkedPtr[blob]
		links, bytes int
		seed         byte
	}
	inBubble(t, func(t *testing.T, f *fixture) {
		for _, opts := range places {
			r, live := rand.New(rand.NewPCG(1, 2)), []made(nil)
			a := blobs{reclaim.NewFlexArena[blob](f.Domain, append(opts, reclaim.WithSpareBytes(0))...)}
			check := func(m made, seed byte) {
				links, data := a.Links(m.p.WithMark(1)), a.Bytes(m.p.WithMark(1))
				require.Equal(t, [4]int{m.links, m.links, m.bytes, m.bytes}, [4]int{len(links), cap(links), len(data), cap(data)})
				require.True(t, a.holds(m.p, seed))
			}
			for range 4 {
				f.with(func(h *reclaim.Handle) {
					for range testenv.Scale(800) {
						if i := r.IntN(2*len(live) + 100); i < len(live) {
							check(live[i], live[i].seed)
							a.Retire(h, live[i].p)
							live = slices.Delete(live, i, i+1)
							continue
						}
						m := made{links: randomLength(r, 5), bytes: randomLength(r, 17), seed: byte(1 + r.IntN(255))}
						m.p = a.New(h, m.links, m.bytes)
						check(m, 0)
						a.fill(m.p, m.seed)
						live = append(live, m)
					}
				})
				f.drain()
				require.EqualValues(t, len(live), f.Stats().Live)
			}
			for _, m := range live {
				check(m, m.seed)
			}
			a.Close()
			f.drain()
			require.Zero(t, f.Stats().Live+f.Stats().ReservedBytes)
		}
	})
}

// Under the limit, sizes take pages from each other all the time.
func TestFlexNodesAreNeverTornUnderStress(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		for _, opts := range [][]reclaim.ArenaOption{{reclaim.WithSpareBytes(0)}, {reclaim.WithOffHeap(), reclaim.WithMaxBytes(1 << 20)}} {
			a := blobs{reclaim.NewFlexArena[blob](f.Domain, opts...)}
			var roots [8]reclaim.ConcurrentPtr[blob]
			var workers sync.WaitGroup
			for id := range uint64(4) {
				workers.Go(func() {
					r := rand.New(rand.NewPCG(id, 0))
					for i := range testenv.Scale(1500) {
						g, h := a.BorrowGuard()
						if p := g.Acquire(&roots[r.IntN(len(roots))]); !p.IsNil() {
							assert.True(t, p.Get().seed != 0 && a.holds(p, p.Get().seed))
						}
						g.Release()
						if p, err := a.TryNew(h, randomLength(r, 3), randomLength(r, 16)); err == nil {
							assert.True(t, a.holds(p, 0))
							a.fill(p, byte(1+r.IntN(255)))
							a.Retire(h, roots[r.IntN(len(roots))].Swap(p))
						}
						if h.Release(); i%700 == 0 {
							runtime.GC()
							_ = f.drainFor(0)
						}
					}
				})
			}
			workers.Wait()
			a.Close()
			f.drain()
			require.Zero(t, f.Stats().ReservedBytes)
		}
	})
}

func TestFlexNodeKeepsItsGoPointersAndIsFinalizedWhole(t *testing.T) {
	type named struct {
		size *int
		name string
	}
	inBubble(t, func(t *testing.T, f *fixture) {
		var a *reclaim.FlexArena[named]
		var finalized atomic.Int64
		a = reclaim.NewFlexArena[named](f.Domain,
			reclaim.WithWeight(func(n *named) int64 { return int64(len(a.LinksOf(n))) }),
			reclaim.WithFinalizer(func(_ *reclaim.Handle, n *named) {
				assert.Equal(t, fmt.Sprint(len(a.BytesOf(n))), n.name)
				assert.Len(t, a.BytesOf(n), *n.size)
				finalized.Add(1)
			}))
		sizes, weight := []int{0, 1, 100, 5000, 70_000}, 0
		f.with(func(h *reclaim.Handle) {
			h.SkipFinalizers()
			var all []reclaim.MarkedPtr[named]
			for _, size := range sizes {
				p := a.New(h, 3, size)
				*p.Get() = named{new(size), fmt.Sprint(size)}
				blobs := a.Bytes(p)
				copy(blobs, bytes.Repeat([]byte{0xc0}, size))
				all, weight = append(all, p), weight+int(unsafe.Sizeof(named{}))+3*8+size+3
			}
			runtime.GC()
			for _, p := range all {
				a.Retire(h, p)
			}
		})
		assert.EqualValues(t, weight, f.Stats().PendingBytes)
		f.drain()
		assert.EqualValues(t, len(sizes), finalized.Load())
	})
}

func TestFlexArenaRefusesAbsurdSizes(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		a := reclaim.NewFlexArena[struct{}](f.Domain, reclaim.WithMaxBytes(1<<20), reclaim.WithMaxNodes(2))
		f.with(func(h *reclaim.Handle) {
			for _, size := range [][2]int{{-1, 0}, {0, -1}, {math.MaxInt, 0}, {0, math.MaxInt}, {math.MaxInt/4 + 1, 8}, {1 << 28, 1}} {
				_, err := a.TryNew(h, size[0], size[1])
				assert.ErrorContains(t, err, "no node can have")
			}
			assert.PanicsWithValue(t, reclaim.ErrLimit, func() { a.New(h, 0, 1<<20) })
			assert.NotEqual(t, a.New(h, 0, 0), a.New(h, 0, 1000))
			assert.PanicsWithValue(t, reclaim.ErrLimit, func() { a.New(h, 1, 0) })
		})
		assert.Nil(t, a.Bytes(reclaim.MarkedPtr[struct{}]{}))
		assert.Nil(t, a.Links(reclaim.MarkedPtr[struct{}]{}))
	})
}

func TestOneLimitServesEachSizeInTurn(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		if f.scheme == "lfrc" && !pages.CanDiscard {
			t.Skip("lfrc keeps its slabs, and this system cannot take pages out of them")
		}
		limit := max(testenv.Scale(32<<20), 8<<20)
		if f.scheme == "lfrc" {
			limit = max(limit, 2048*pages.Size) // it keeps the parts of pages at the ends of each slab
		}
		for _, opts := range places {
			a := reclaim.NewFlexArena[blob](f.Domain, append(opts, reclaim.WithMaxBytes(int64(limit)))...)
			f.with(func(h *reclaim.Handle) {
				for _, size := range []int{700, 90_000, 5000} {
					var all []reclaim.MarkedPtr[blob]
					for p, err := a.TryNew(h, 0, size); err == nil; p, err = a.TryNew(h, 0, size) {
						all = append(all, p)
					}
					assert.Greater(t, len(all)*size, limit/10*7, "nodes of %d bytes", size)
					assert.LessOrEqual(t, a.ReservedBytes(), int64(limit))
					for _, p := range all {
						a.Retire(h, p)
					}
				}
			})
			a.Close()
			f.drain()
		}
	})
}

func TestNodesAndBytesAreAligned(t *testing.T) {
	type holder struct {
		_ *int
		_ [100]byte
	}
	inBubble(t, func(t *testing.T, f *fixture) {
		for _, n := range []int{1, 64, 4096} {
			aligned := func(p unsafe.Pointer) { assert.Zero(t, uintptr(p)%uintptr(n)) }
			for _, opts := range places {
				opts = append(opts, reclaim.WithAlignment(n))
				blocks, flex := reclaim.NewArena[[4096]byte](f.Domain, opts...), reclaim.NewFlexArena[blob](f.Domain, opts...)
				holders, flexHolders := reclaim.NewArena[holder](f.Domain, reclaim.WithAlignment(n)), reclaim.NewFlexArena[holder](f.Domain, reclaim.WithAlignment(n))
				f.with(func(h *reclaim.Handle) {
					for i := range 12 {
						aligned(unsafe.Pointer(blocks.New(h).Get()))
						aligned(unsafe.Pointer(holders.New(h).Get()))
						aligned(unsafe.Pointer(&flex.Bytes(flex.New(h, i%4, 1+i*i*i))[0]))
						aligned(unsafe.Pointer(&flexHolders.Bytes(flexHolders.New(h, i%4, 1+i*i))[0]))
					}
				})
			}
		}
	})
	for _, n := range []int{0, -8, 24, 2 * pages.Size} {
		assert.Contains(t, panicOf(func() { reclaim.WithAlignment(n) }), "must be a power of two")
	}
}
