package hashtable

import (
	"context"
	"maps"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
)

// A pair's key is not comparable, as the table must not need.
type pair struct {
	key   []int
	value int
}

type pointer = reclaim.MarkedPtr[pair]

// A rig is a small map on a table, whose insides a test can set up and inspect.
type rig struct {
	*Table[pair]
	t       *testing.T
	domain  *reclaim.Domain
	nodes   *reclaim.Arena[pair]
	hasher  Hasher[int]
	charged atomic.Int64
	full    atomic.Bool // refuses all charges
}

func onEachRig(t *testing.T, test func(t *testing.T, open func(Config[pair]) *rig)) {
	for _, s := range schemes.All {
		t.Run(s.Name, func(t *testing.T) { onRig(t, s.Eager, test) })
	}
}

func onRig(t *testing.T, scheme reclaim.Scheme, test func(t *testing.T, open func(Config[pair]) *rig)) {
	d := reclaim.NewDomain(scheme)
	test(t, func(c Config[pair]) *rig {
		m := &rig{t: t, domain: d, nodes: reclaim.NewArena[pair](d), hasher: NewHasher[int]()}
		c.Guard, c.Charge = m.nodes.Guard, m.charge
		c.Hash = func(p pointer) uint64 { return m.hasher.Hash(p.Get().key[0]) }
		c.SameKey = func(a, b pointer) bool { return slices.Equal(a.Get().key, b.Get().key) }
		m.Table = New(c)
		return m
	})
	require.NoError(t, d.Close())
}

func (m *rig) charge(bytes int64) error {
	if bytes > 0 && m.full.Load() {
		return reclaim.ErrLimit
	}
	m.charged.Add(bytes)
	return nil
}

func (m *rig) with(use func(*reclaim.Handle, reclaim.GuardPtr[pair])) {
	h := m.domain.Handle()
	defer h.Release()
	g := m.nodes.Guard(h)
	defer g.Release()
	use(h, g)
}

func (m *rig) node(h *reclaim.Handle, key, value int) pointer {
	p := m.nodes.New(h)
	*p.Get() = pair{[]int{key}, value}
	return p
}

func (m *rig) find(h *reclaim.Handle, g reclaim.GuardPtr[pair], key int) (Place[pair], bool) {
	return m.Find(h, g, m.hasher.Hash(key), func(p pointer) bool { return p.Get().key[0] == key })
}

func (m *rig) load(key int) (value int, found bool) {
	m.with(func(h *reclaim.Handle, g reclaim.GuardPtr[pair]) {
		if _, found = m.find(h, g, key); found {
			value = g.Get().value
		}
	})
	return value, found
}

// insert makes one attempt.
func (m *rig) insert(key int) (added bool, err error) {
	m.with(func(h *reclaim.Handle, g reclaim.GuardPtr[pair]) {
		mine := m.nodes.Guard(h)
		defer mine.Release()
		mine.Protect(m.node(h, key, key))
		if err = m.Insert(h, g, m.hasher.Hash(key), mine.Ptr(), &added); added {
			m.Upkeep(h, g, m.hasher.Hash(key))
		} else {
			mine.Retire()
		}
	})
	return added, err
}

// store replaces or inserts.
func (m *rig) store(key int) {
	for done := false; !done; {
		m.with(func(h *reclaim.Handle, g reclaim.GuardPtr[pair]) {
			if at, found := m.find(h, g, key); found {
				fresh := m.node(h, key, key)
				if done = at.Replace(g.Ptr(), fresh); done {
					g.Retire()
				} else {
					m.nodes.Free(h, fresh)
				}
			}
		})
		if !done {
			done, _ = m.insert(key)
		}
	}
}

func (m *rig) remove(key int) {
	m.with(func(h *reclaim.Handle, g reclaim.GuardPtr[pair]) {
		for at, found := m.find(h, g, key); found; at, found = m.find(h, g, key) {
			if at.Remove(h, g.Ptr()) {
				g.Retire()
				m.Upkeep(h, g, m.hasher.Hash(key))
				return
			}
		}
	})
}

func (m *rig) storeAll(n int) {
	for key := range n {
		m.store(key)
	}
}

// step takes the table towards the given size, whatever its load.
func (m *rig) step(size int) {
	m.with(func(h *reclaim.Handle, g reclaim.GuardPtr[pair]) {
		if a := m.current.Load(); size != len(a.buckets) {
			m.resize(h, g, a, min(size, 2*len(a.buckets)), 0)
		}
	})
}

func (m *rig) size() int { return len(m.current.Load().buckets) }

// visit returns the keys of one call of Visit.
func (m *rig) visit(w *Walk) (keys []int) {
	m.with(func(h *reclaim.Handle, g reclaim.GuardPtr[pair]) {
		require.True(m.t, m.Visit(h, g, w, func(p pointer) { keys = append(keys, p.Get().key[0]) }))
	})
	return keys
}

func (m *rig) retireAll(d *Detached[pair]) (n int) {
	m.with(func(h *reclaim.Handle, _ reclaim.GuardPtr[pair]) {
		for p := d.Next(h); !p.IsNil(); p = d.Next(h) {
			m.nodes.Retire(h, p)
			n++
		}
	})
	return n
}

// requireSound checks, at rest, that the table has the keys below n, each in its own
// bucket, and that the headers count the overflow exactly. It closes the table, which must
// give all its memory back.
func (m *rig) requireSound(n int) {
	seen := map[int]bool{}
	for w := m.NewWalk(); !w.Done; {
		for _, key := range m.visit(&w) {
			seen[key] = true
		}
	}
	require.Len(m.t, slices.Collect(maps.Keys(seen)), n)
	require.Equal(m.t, n, m.Len())
	a, found := m.current.Load(), 0
	require.Nil(m.t, a.older.Load(), "all buckets are filled")
	for i := range a.buckets {
		bucket, behind := &a.buckets[i], uint64(0)
		for l := bucket; l != nil; l = a.next(l) {
			for j := range l.spots {
				node := l.spots[j].Load()
				if node.IsNil() {
					continue
				}
				hash := m.config.Hash(node)
				require.True(m.t, node.Get().key[0] < n && a.indexOf(hash) == uint64(i) && node.Mark() == fingerprint(hash))
				if found++; l != bucket {
					behind++
				}
			}
		}
		require.Equal(m.t, behind, bucket.header.Load()/oneBehind)
	}
	require.Equal(m.t, n, found)
	require.Equal(m.t, n, m.retireAll(m.Close()))
	require.Zero(m.t, m.charged.Load())
	require.NoError(m.t, m.domain.Drain(context.Background()))
	require.Zero(m.t, m.domain.Stats().Live)
}
