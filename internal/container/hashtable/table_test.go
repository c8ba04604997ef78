package hashtable

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/base/sim"
	"github.com/reclaim/reclaim/internal/memory/pages"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

type opener = func(Config[pair]) *rig

var oneBucket = Config[pair]{MaxBuckets: 1}

func TestBucketIsOneCacheLine(t *testing.T) {
	require.EqualValues(t, lineBytes, unsafe.Sizeof(line[int]{}))
	for depth := range 12 {
		b, err := newBlock(&Config[int]{Charge: func(int64) error { return nil }}, 1<<depth, false)
		require.NoError(t, err)
		address := uintptr(unsafe.Pointer(&b.lines[0]))
		require.True(t, sim.Enabled || lineBytes == 64 && address%64 == 0, "depth %d", depth)
	}
}

func TestLineReadsAsWords(t *testing.T) {
	var l line[int]
	l.spots[1].Store(reclaim.MarkedPtr[int]{}.WithMark(0xABCD))
	l.header.Store(7)
	w := (*words)(unsafe.Pointer(&l))
	assert.Equal(t, uint64(0xABCD)<<markShift, w[1].Load())
	assert.EqualValues(t, 7, w[lineSpots].Load())
}

func TestQuickHashIsTheHash(t *testing.T) {
	integers, floats := NewHasher[int64](), NewHasher[float64]()
	hash, ok := integers.Quick(-5)
	assert.True(t, sim.Enabled || ok && hash == integers.Hash(-5))
	_, ok = floats.Quick(1)
	assert.False(t, ok)
}

func TestOverflowLinesAreReusedAndSkippedWhenEmpty(t *testing.T) {
	onEachRig(t, func(t *testing.T, open opener) {
		const keys = 5 * lineSpots
		m := open(oneBucket)
		for range 3 {
			m.storeAll(keys)
			for key := lineSpots; key < keys; key++ {
				m.remove(key)
			}
			a := m.current.Load()
			require.EqualValues(t, 4, a.lines.Load())
			require.Nil(t, a.next(&a.buckets[0]))
		}
		m.requireSound(lineSpots)
	})
}

func TestBucketIsFilledWithoutAllTheOthers(t *testing.T) {
	onEachRig(t, func(t *testing.T, open opener) {
		m := open(oneBucket)
		m.storeAll(100)
		for m.size() < 4*fewBuckets {
			m.step(4 * fewBuckets)
		}
		for _, want := range []int{2, 1} { // after growing, and after shrinking
			value, _ := m.load(55)
			require.Equal(t, 55, value)
			assert.EqualValues(t, want, m.current.Load().fills.Load())
			m.step(m.size() / 2)
		}
		m.requireSound(100)
	})
}

// A goroutine has placed a node and stopped. Another key's spot, before or after its
// own, has become free since.
func TestStalledInsertionIsDecidedByARivalOrASplit(t *testing.T) {
	const key = 1
	onEachRig(t, func(t *testing.T, open opener) {
		for _, c := range []struct {
			rivalFirst, split bool
			want              int
		}{{want: -1}, {rivalFirst: true, want: key}, {split: true, want: key}} {
			m := open(oneBucket)
			m.store(0)
			m.with(func(h *reclaim.Handle, g reclaim.GuardPtr[pair]) {
				hash := m.hasher.Hash(key)
				node := m.node(h, key, -1).WithMark(fingerprint(hash) | pending)
				a, bucket := m.bucketOf(h, g, hash)
				require.True(t, a.enter(h))
				defer a.leave(h)
				in := insertion[pair]{h, a, bucket}
				at, err := in.place(node)
				require.NoError(t, err)
				if c.rivalFirst {
					m.remove(0)
				}
				if c.split {
					m.step(2)
				}
				added, _ := m.insert(key)
				got, _ := m.load(key)
				require.Equal(t, c.want, got)

				if require.Equal(t, !added, in.conclude(at, node)); added {
					m.nodes.Retire(h, node)
				}
			})
			m.store(0)
			m.requireSound(2)
		}
	})
}

func TestInsertionThatIsCutShortLeavesNoTrace(t *testing.T) {
	onEachRig(t, func(t *testing.T, open opener) {
		m := open(oneBucket)
		m.store(0)
		m.config.SameKey = func(_, _ pointer) bool { panic("cut short") }
		m.with(func(h *reclaim.Handle, g reclaim.GuardPtr[pair]) {
			node, added := m.node(h, 0, -1), true
			assert.Panics(t, func() { _ = m.Insert(h, g, m.hasher.Hash(0), node, &added) })
			assert.False(t, added)
			m.nodes.Retire(h, node)
		})
		m.requireSound(1)
	})
}

func TestEntriesSurviveResizesThatRaceWithStores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(max(8, runtime.NumCPU())))
	const workers, keys, large = 6, 60, 2 * largeBlock / 64 // a power of two, also where lines are shorter
	onEachRig(t, func(t *testing.T, open opener) {
		for round := range testenv.Scale(8) {
			m := open(Config[pair]{OffHeap: pages.CanMap && round%2 == 0})
			var wg sync.WaitGroup
			for range workers {
				wg.Go(func() {
					for n, key := range rand.Perm(keys) {
						m.store(key)
						for range n % 8 {
							m.step([]int{large, 1, 16}[n%3])
						}
						m.store(-1)
						m.remove(-1)
						_, ok := m.load(key)
						assert.True(t, ok)
					}
				})
			}
			wg.Wait()
			m.requireSound(keys)
		}
	})
}

func TestTableGrowsWithTheEntriesUpToItsLimit(t *testing.T) {
	// Well between two doublings, as a large table counts only by chance.
	const entries = 1800 * maxLoad / 2
	onEachRig(t, func(t *testing.T, open opener) {
		for limit, want := range map[int]int{2: 2, 100: 64, 128: 128, 0: 1024} {
			m, n := open(Config[pair]{MaxBuckets: limit}), entries
			if limit != 0 {
				n = min(n, 20*limit)
			}
			m.storeAll(n)
			assert.Equal(t, want, m.size(), "limit %d", limit)
			assert.Nil(t, m.current.Load().older.Load(), "insertions alone complete an array")
			m.requireSound(n)
		}
	})
}

func TestTableShrinksEvenIfItWasRefusedForLong(t *testing.T) {
	const entries, few = 4000, 300
	onEachRig(t, func(t *testing.T, open opener) {
		for _, refused := range []bool{false, true} {
			m := open(Config[pair]{OffHeap: pages.CanMap})
			m.storeAll(entries)
			peak := m.charged.Load()
			for key := entries - 1; key >= 0; key-- {
				m.full.Store(refused && key > few)
				m.remove(key)
			}
			assert.Less(t, m.charged.Load(), peak/8)
			m.requireSound(0)
		}
	})
}

func TestRefusedLineFailsOnlyItsInsertion(t *testing.T) {
	onEachRig(t, func(t *testing.T, open opener) {
		m := open(Config[pair]{})
		m.full.Store(true)
		m.storeAll(lineSpots)
		added, err := m.insert(lineSpots)
		assert.False(t, added)
		assert.ErrorIs(t, err, reclaim.ErrLimit)
		m.requireSound(lineSpots)
	})
}

func TestObsoleteArrayIsKeptUntilItsLastWriterLeaves(t *testing.T) {
	onEachRig(t, func(t *testing.T, open opener) {
		m := open(Config[pair]{})
		m.step(2)
		m.with(func(h *reclaim.Handle, _ reclaim.GuardPtr[pair]) {
			a := m.current.Load()
			require.True(t, a.enter(h))
			require.Zero(t, m.retireAll(m.Clear()))
			assert.False(t, a.enter(h))
			assert.EqualValues(t, 2*lineBytes, m.charged.Load())
			a.leave(h)
			assert.Zero(t, m.charged.Load())
		})
		m.requireSound(0)
	})
}

func TestOnlyTheGivenNodeIsReplacedOrRemoved(t *testing.T) {
	onEachRig(t, func(t *testing.T, open opener) {
		m := open(oneBucket)
		m.storeAll(3 * lineSpots)
		m.with(func(h *reclaim.Handle, g reclaim.GuardPtr[pair]) {
			const key = 3*lineSpots - 1
			held := m.nodes.Guard(h)
			defer held.Release()
			m.find(h, held, key)
			hash, old, fresh := m.hasher.Hash(key), held.Ptr(), m.node(h, key, -1)
			m.step(2)
			require.True(t, m.ReplaceNode(h, g, hash, old, fresh))
			assert.False(t, m.ReplaceNode(h, g, hash, old, old))
			assert.False(t, m.RemoveNode(h, g, hash, old))
			value, _ := m.load(key)
			assert.Equal(t, -1, value)
			assert.True(t, m.RemoveNode(h, g, hash, fresh))
			m.nodes.Retire(h, old)
			m.nodes.Retire(h, fresh)
		})
		m.requireSound(3*lineSpots - 1)
	})
}

func TestVisitsCoverEachEntryOnceWhileTheTableIsResized(t *testing.T) {
	const entries = 200
	onEachRig(t, func(t *testing.T, open opener) {
		m := open(Config[pair]{})
		m.storeAll(entries)
		for i := 0; i < 200; {
			var all []int
			for w := m.NewWalk(); !w.Done; i++ {
				m.step([]int{8, 16, 32, 64, 128}[i%5])
				all = append(all, m.visit(&w)...)
			}
			slices.Sort(all)
			assert.Len(t, all, entries)
			assert.Len(t, slices.Compact(all), entries)
		}
		m.requireSound(entries)
	})
}

func TestPrefetchIsHarmlessAtAnyTime(t *testing.T) {
	onEachRig(t, func(t *testing.T, open func(Config[pair]) *rig) {
		m := open(Config[pair]{})
		m.storeAll(100)
		m.Prefetch(0)
		m.Prefetch(^uint64(0))
		m.requireSound(100)
	})
	assert.NotPanics(t, func() { new(Table[pair]).Prefetch(0) }, "as after Close")
}

func TestOnlyASmallTableThatHalvesIsFilledAtOnce(t *testing.T) {
	onEachRig(t, func(t *testing.T, open opener) {
		m := open(Config[pair]{})
		resize := func(size int) (filled bool) {
			m.with(func(h *reclaim.Handle, g reclaim.GuardPtr[pair]) { m.resize(h, g, m.current.Load(), size, 0) })
			return m.current.Load().older.Load() == nil
		}
		for size := 2; size <= 4*fewBuckets; size *= 2 {
			require.False(t, resize(size), "growing to %d", size)
		}
		for size := 2 * fewBuckets; size >= manyBuckets/2; size /= 2 {
			require.Equal(t, size != 2*fewBuckets && size != manyBuckets/2, resize(size), "shrinking to %d", size)
		}
	})
}

func TestRemovalThatLosesLeavesTheOverflowCountAlone(t *testing.T) {
	onEachRig(t, func(t *testing.T, open opener) {
		m := open(Config[pair]{MaxBuckets: 1})
		m.storeAll(lineSpots + 2)
		m.with(func(h *reclaim.Handle, g reclaim.GuardPtr[pair]) {
			at, _ := m.find(h, g, lineSpots)
			m.remove(lineSpots)
			require.False(t, at.Remove(h, g.Ptr()))
		})
		m.store(lineSpots)
		m.requireSound(lineSpots + 2)
	})
}

func TestBatchesStartSmallAndStayShort(t *testing.T) {
	var p Pace
	var sizes []int
	for range 7 {
		buckets := 0
		for p.Wants(new(Walk), buckets, 1000*buckets) {
			buckets++
		}
		sizes = append(sizes, buckets)
	}
	assert.Equal(t, []int{1, 3, 7, 15, 17, 17, 17}, sizes)
	assert.False(t, p.Wants(new(Walk), maxBatchBuckets, 0))
}
