package lockfree

import (
	"context"
	"maps"
	"math"
	"math/rand/v2"
	"runtime"
	"sync"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/sim"
	"github.com/reclaim/reclaim/internal/testkit/schemes"
	"github.com/reclaim/reclaim/internal/testkit/testenv"
)

type twin[Tag any] struct{ n int }

// CollidingKey returns distinct keys of which each four in a row have one hash.
// The runtime hashes an interface by its value and not by its type.
func CollidingKey(i int) any {
	n := i / 4
	return [...]any{twin[int8]{n}, twin[int16]{n}, twin[int32]{n}, twin[int64]{n}}[i%4]
}

func TestCollidingKeysCollide(t *testing.T) {
	h := newHasher[any]()
	for i := range 8 {
		assert.Equal(t, i < 4, h.hash(CollidingKey(0)) == h.hash(CollidingKey(i)), "key %d", i)
	}
}

func TestBucketIsOneCacheLine(t *testing.T) {
	const size = unsafe.Sizeof(line[int]{})
	require.EqualValues(t, 8*(lineSlots+1), size)
	for depth := range uint(12) {
		address := uintptr(unsafe.Pointer(&newTable[int](depth, nil).buckets[0]))
		require.True(t, sim.Enabled || size == 64 && address%64 == 0, "depth %d", depth)
	}
}

// A rig is a Map whose insides a test can set up and inspect.
type rig struct {
	*Map[int, int]
	t *testing.T
}

type rigProbe = probe[int, int]

func onEachRig(t *testing.T, test func(t *testing.T, open func(...Option) rig)) {
	for _, s := range schemes.All {
		t.Run(s.Name, func(t *testing.T) {
			d := reclaim.NewDomain(s.Eager)
			test(t, func(opts ...Option) rig { return rig{NewMap[int, int](d, opts...), t} })
			require.NoError(t, d.Close())
		})
	}
}

func (m rig) fill(n int) {
	for key := range n {
		m.Store(key, key)
	}
}

func (m rig) withProbe(use func(*rigProbe)) {
	h := m.domain.Handle()
	defer h.Release()
	p := m.On(h).open()
	defer p.guard.Release()
	use(&p)
}

// deepen grows the table whatever its load, and gives birth to no bucket.
func (m rig) deepen(depth uint) {
	for t := m.newest(); t.depth() < depth; t = m.newest() {
		m.table.CompareAndSwap(t, newTable(t.depth()+1, t))
	}
}

// requireSound checks, at rest, that the map has the keys below n, each in its own
// bucket, and that the headers count the overflow exactly. It closes the map.
func (m rig) requireSound(n int) {
	require.Len(m.t, maps.Collect(m.All()), n)
	require.Equal(m.t, n, m.Len())
	t, found := m.newest(), 0
	require.Nil(m.t, t.older.Load(), "all buckets are born")
	for i := range t.buckets {
		bucket, behind := &t.buckets[i], uint64(0)
		for l := bucket; l != nil; l = t.next(l) {
			for j := range l.slots {
				node := l.slots[j].Load()
				if node.IsNil() {
					continue
				}
				hash := m.hasher.hash(node.Get().key)
				require.True(m.t, node.Get().key < n && hash>>t.shift == uint64(i) && node.Mark() == fingerprint(hash))
				if found++; l != bucket {
					behind++
				}
			}
		}
		require.Equal(m.t, behind, bucket.header.Load()/oneBehind)
	}
	require.Equal(m.t, n, found)
	m.Close()
	require.NoError(m.t, m.domain.Drain(context.Background()))
	require.Zero(m.t, m.domain.Stats().Live)
}

func TestOverflowLinesAreReusedAndSkippedWhenEmpty(t *testing.T) {
	onEachRig(t, func(t *testing.T, open func(...Option) rig) {
		const keys = 5 * lineSlots
		m := open(WithMaxBuckets(1))
		for range 3 {
			m.fill(keys)
			for key := lineSlots; key < keys; key++ {
				m.Delete(key)
			}
			table := m.newest()
			require.EqualValues(t, 4, table.lines.Load())
			require.Nil(t, table.next(&table.buckets[0]))
		}
		m.requireSound(lineSlots)
	})
}

func TestBucketIsBornThroughManyTablesWithoutAllTheOthers(t *testing.T) {
	onEachRig(t, func(t *testing.T, open func(...Option) rig) {
		m := open(WithMaxBuckets(1))
		m.fill(100)
		m.deepen(8)
		value, _ := m.Load(55)
		require.Equal(t, 55, value)
		for table := m.newest(); table.depth() > 0; table = table.older.Load() {
			assert.EqualValues(t, 2, table.births.Load())
			if table.depth() == 1 {
				break // it is complete, and has let its older table go
			}
		}
		m.requireSound(100)
	})
}

// A goroutine has placed a node and stopped. Another key's slot, before or after its
// own, has become free since.
func TestStalledInsertionIsDecidedByARivalOrASplit(t *testing.T) {
	const key = 1
	onEachRig(t, func(t *testing.T, open func(...Option) rig) {
		for _, c := range []struct {
			rivalFirst, split bool
			want              int
		}{{want: -1}, {rivalFirst: true, want: key}, {split: true, want: key}} {
			m := open(WithMaxBuckets(1))
			m.Store(0, 0)
			m.withProbe(func(p *rigProbe) {
				hash, node := m.hasher.hash(key), m.nodes.New(p.handle)
				*node.Get() = entry[int, int]{key, -1}
				p.enter(hash)
				slot := p.place(node.WithMark(fingerprint(hash) | pending))
				if c.rivalFirst {
					m.Delete(0)
				}
				if c.split {
					m.deepen(2)
				}
				got, _ := m.LoadOrStore(key, key)
				require.Equal(t, c.want, got)

				refused := node.WithMark(fingerprint(hash) | rejected)
				if require.Equal(t, c.want == key, slot.Load() == refused); c.want == key {
					p.vacate(slot, refused)
					m.nodes.Retire(p.handle, node)
				} else {
					m.count.add(p.handle, 1)
				}
			})
			m.Store(0, 0)
			m.requireSound(2)
		}
	})
}

func TestEntriesSurviveSplitsThatRaceWithStores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(max(8, runtime.NumCPU())))
	const workers, keys, depth = 6, 60, 7
	onEachRig(t, func(t *testing.T, open func(...Option) rig) {
		for range testenv.Scale(40) {
			m := open(WithMaxBuckets(1))
			var wg sync.WaitGroup
			for range workers {
				wg.Go(func() {
					for n, key := range rand.Perm(keys) {
						m.Store(key, key)
						m.deepen(uint(n * (depth + 1) / keys))
						m.Store(-1, 0)
						m.Delete(-1)
						_, ok := m.Load(key)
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
	// Well between two doublings, as a large map counts only by chance.
	const entries = 1800 * maxLoad / 2
	onEachRig(t, func(t *testing.T, open func(...Option) rig) {
		for limit, want := range map[int]int{2: 2, 100: 64, 128: 128, math.MaxInt: 1024} {
			m, n := open(WithMaxBuckets(limit)), min(entries/20, limit)*20
			m.fill(n)
			assert.Len(t, m.newest().buckets, want, "limit %d", limit)
			assert.Nil(t, m.newest().older.Load(), "insertions alone complete a table")
			m.requireSound(n)
		}
	})
}
