//go:build reclaimsim

package explored

import (
	"testing"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/reclaimtest"
)

// releases has, for each value of a map, its stores less its releases.
type releases map[int]int

func (r releases) option() lockfree.Option {
	return lockfree.WithRelease(func(_, value int) { r[value]-- })
}

// storing returns a function that calls store, and counts the value unless that panics.
func (r releases) storing(store func(key, value int), key, value int) func() {
	return func() {
		store(key, value)
		r[value]++
	}
}

func (r releases) orderedMap(d *reclaim.Domain, keys int, opts ...lockfree.Option) *lockfree.OrderedMap[int, int] {
	m := lockfree.NewOrderedMap[int, int](d, append(opts, r.option())...)
	for key := range keys {
		r.storing(m.Store, key, key)()
	}
	return m
}

func (r releases) hashMap(d *reclaim.Domain, opts ...lockfree.Option) *lockfree.Map[int, int] {
	m := lockfree.NewMap[int, int](d, append(opts, r.option())...)
	r.storing(m.Store, 0, 0)()
	return m
}

// Each of these opens a container, and returns its Close and the writes that overlap that.
var overlappedByClose = []struct {
	name string
	open func(*reclaimtest.Sim, *reclaim.Domain, releases) (closeIt func(), writes []func())
}{
	{"Queue", func(s *reclaimtest.Sim, d *reclaim.Domain, _ releases) (func(), []func()) {
		q := lockfree.NewQueue[int](d)
		q.Enqueue(1)
		return q.Close, []func(){func() { q.Enqueue(2) }, func() { _ = q.TryEnqueue(3) }, func() {
			if value, _ := q.Dequeue(); value != 1 {
				s.Failf("dequeued %d", value)
			}
		}}
	}},
	{"Stack", func(s *reclaimtest.Sim, d *reclaim.Domain, _ releases) (func(), []func()) {
		stack := lockfree.NewStack[int](d)
		return stack.Close, []func(){func() { stack.Push(1) }, func() { _ = stack.TryPush(2) }, func() {
			if value, _ := stack.Pop(); value != 2 {
				s.Failf("popped %d", value)
			}
		}}
	}},
	{"SegQueue", func(s *reclaimtest.Sim, d *reclaim.Domain, _ releases) (func(), []func()) {
		q := lockfree.NewSegQueue[int](d)
		q.EnqueueMany([]int{1, 2})
		return q.Close, []func(){func() { q.Enqueue(3) }, func() {
			if n := q.DequeueMany(make([]int, 3)); n != 3 {
				s.Failf("dequeued %d values", n)
			}
		}}
	}},
	{"Deque", func(s *reclaimtest.Sim, d *reclaim.Domain, _ releases) (func(), []func()) {
		q := lockfree.NewDeque[int](d)
		q.Push(1)
		q.Push(2)
		return q.Close, []func(){func() { q.Push(3) }, func() {
			oldest, _ := q.Steal()
			if newest, _ := q.Pop(); oldest != 1 || newest != 3 {
				s.Failf("stole %d and popped %d", oldest, newest)
			}
		}}
	}},
	{"Set", func(s *reclaimtest.Sim, d *reclaim.Domain, _ releases) (func(), []func()) {
		set := lockfree.NewSet[int](d)
		set.Add(1)
		set.Add(3)
		return set.Close, []func(){func() {
			if !set.Remove(3) || !set.Add(2) || set.Add(1) {
				s.Failf("a call has taken the closed set for an empty one")
			}
		}}
	}},
	{"Map", func(_ *reclaimtest.Sim, d *reclaim.Domain, r releases) (func(), []func()) {
		m := r.hashMap(d)
		return m.Close, []func(){r.storing(m.Store, 0, 10), r.storing(m.Store, 1, 11), func() { m.Delete(0) }}
	}},
	// The fourth entry is stored, and its call goes on to resize the table.
	{"MapGrows", func(_ *reclaimtest.Sim, d *reclaim.Domain, r releases) (func(), []func()) {
		m := r.hashMap(d)
		r.storing(m.Store, 1, 1)()
		r.storing(m.Store, 2, 2)()
		return m.Close, []func(){r.storing(m.Store, 3, 3)}
	}},
	{"MapClear", func(_ *reclaimtest.Sim, d *reclaim.Domain, r releases) (func(), []func()) {
		m := r.hashMap(d)
		return m.Close, []func(){m.Clear, m.Close}
	}},
	{"MapWithSpares", func(_ *reclaimtest.Sim, d *reclaim.Domain, r releases) (func(), []func()) {
		m := r.hashMap(d, lockfree.WithMaxBytes(1<<10))
		return m.Close, []func(){r.storing(m.Store, 1, 11)}
	}},
	{"OrderedMap", func(s *reclaimtest.Sim, d *reclaim.Domain, r releases) (func(), []func()) {
		m := r.orderedMap(d, 6) // two leaves, of which the second is full
		return m.Close, []func(){r.storing(m.Store, 6, 16), func() {
			if _, loaded := m.LoadAndDelete(0); !loaded {
				s.Failf("a removal has taken the closed map for an empty one")
			}
		}}
	}},
	{"OrderedMapClear", func(_ *reclaimtest.Sim, d *reclaim.Domain, r releases) (func(), []func()) {
		m := r.orderedMap(d, 2)
		swap := func(key, value int) { m.CompareAndSwap(key, key, value) }
		return m.Close, []func(){r.storing(swap, 1, 11), m.Clear}
	}},
	{"OrderedMapWithSpares", func(_ *reclaimtest.Sim, d *reclaim.Domain, r releases) (func(), []func()) {
		m := r.orderedMap(d, 1, lockfree.WithMaxBytes(2<<10))
		return m.Close, []func(){r.storing(m.Store, 0, 10)}
	}},
}

func TestWriteBesideCloseWorksOrStoresNothing(t *testing.T) {
	for _, container := range overlappedByClose {
		t.Run(container.name, func(t *testing.T) {
			onEveryScheme(t, reclaimtest.Config{}, heavy, func(s *reclaimtest.Sim, on setting) {
				c, owed := &rig{sim: s, domain: on.domain(s)}, releases{}
				closeIt, writes := container.open(s, c.domain, owed)
				c.closeDuring(closeIt, func() {
					for _, write := range writes {
						write()
					}
				})
				if c.mustHaveNoMemory(); c.domain.Stats().Live != 0 {
					s.Failf("a closed container has left nodes: %+v", c.domain.Stats())
				}
				for value, n := range owed {
					if n != 0 {
						s.Failf("value %d was stored %d times more than it was released", value, n)
					}
				}
			})
		})
	}
}
