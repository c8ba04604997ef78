//go:build reclaimsim

package explored

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"testing"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lfrc"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/tests/testkit/simtest"
)

const orderedKeys = 24

// orderedOps makes operations on a map. No two values are the same, so one names its key.
type orderedOps struct{ *lockfree.OrderedMap[int, int] }

func (m orderedOps) swap(k, v int) op {
	return keyOp(k, func(h *reclaim.Handle) int { return number(m.On(h).Swap(k, v)) }, to(v), same)
}

func (m orderedOps) take(k int) op {
	return keyOp(k, func(h *reclaim.Handle) int { return number(m.On(h).LoadAndDelete(k)) }, to(0), same)
}

func (m orderedOps) load(k int) op {
	return keyOp(k, func(h *reclaim.Handle) int { return number(m.On(h).Load(k)) }, same, same)
}

func (m orderedOps) loadOrStore(k, v int) op {
	orNew := func(old int) int { return cmp.Or(old, v) }
	return keyOp(k, func(h *reclaim.Handle) int { return number(m.On(h).LoadOrStore(k, v)) }, orNew, orNew)
}

func valueOf(_, value int, _ bool) int { return value }

func (m orderedOps) min() op {
	return op{func(h *reclaim.Handle) int { return valueOf(m.On(h).Min()) }, func(s []int) ([]int, int) { return s, cmp.Or(s...) }}
}

func (m orderedOps) max() op {
	return op{func(h *reclaim.Handle) int { return valueOf(m.On(h).Max()) }, func(s []int) ([]int, int) {
		last := 0
		for _, value := range s {
			last = cmp.Or(value, last)
		}
		return s, last
	}}
}

func (m orderedOps) popMin() op {
	return op{func(h *reclaim.Handle) int { return valueOf(m.On(h).PopMin()) }, func(s []int) ([]int, int) {
		first := cmp.Or(s...)
		s[slices.Index(s, first)] = 0
		return s, first
	}}
}

func (m orderedOps) popMax() op {
	return op{func(h *reclaim.Handle) int { return valueOf(m.On(h).PopMax()) }, func(s []int) ([]int, int) {
		_, last := m.max().model(s)
		s[slices.Index(s, last)] = 0
		return s, last
	}}
}

func (m orderedOps) increment(k int) op {
	next := func(old int) int { return old + 1 }
	return keyOp(k, func(h *reclaim.Handle) int {
		return number(m.On(h).Compute(k, func(old int, _ bool) (int, lockfree.ComputeOp) { return next(old), lockfree.UpdateOp }))
	}, next, next)
}

// compareAndSwap deletes if v is 0.
func (m orderedOps) compareAndSwap(k, old, v int) op {
	o := mapOps{}.compareAndSwap(k, old, v)
	o.run = func(h *reclaim.Handle) int {
		if v == 0 {
			return bit(m.On(h).CompareAndDelete(k, old))
		}
		return bit(m.On(h).CompareAndSwap(k, old, v))
	}
	return o
}

func (m orderedOps) clear() op {
	o := mapOps{}.clear()
	o.run = func(h *reclaim.Handle) int { m.On(h).Clear(); return 0 }
	return o
}

// contents digests the whole map, while nobody changes it.
func (m orderedOps) contents() op {
	digest := func(s []int) (_ []int, sum int) {
		for _, value := range s {
			sum = sum*1009 + value
		}
		return s, sum
	}
	return op{func(h *reclaim.Handle) int {
		s := make([]int, orderedKeys)
		for key, value := range m.On(h).All() {
			s[key] = value
		}
		_, sum := digest(s)
		return sum
	}, digest}
}

// newOrdered stores so many even keys in rising order, and then deletes some. In this build
// a node has four links, so all leaves but the last get two keys. The fifth key makes a
// second level, and the eleventh a third.
func newOrdered(d *reclaim.Domain, keys int, deleted ...int) (m orderedOps, state []int) {
	m, state = orderedOps{lockfree.NewOrderedMap[int, int](d)}, make([]int, orderedKeys)
	for i := range keys {
		state[2*i] = 100 + 2*i
		m.Store(2*i, state[2*i])
	}
	for _, key := range deleted {
		state[key] = 0
		m.Delete(key)
	}
	return m, state
}

type orderedCase struct {
	name    string
	keys    int
	deleted []int
	threads func(m orderedOps) (first, second []op)
}

var orderedCases = []orderedCase{
	{"EmptyRoot", 0, nil, func(m orderedOps) (_, _ []op) {
		return []op{m.loadOrStore(2, 12), m.popMin()}, []op{m.loadOrStore(2, 22), m.swap(1, 21), m.min()}
	}},
	{"RootLeafGrows", 4, nil, func(m orderedOps) (_, _ []op) {
		return []op{m.swap(7, 17)}, []op{m.take(6), m.max()}
	}},
	{"RivalSplits", 6, nil, func(m orderedOps) (_, _ []op) {
		return []op{m.swap(5, 15)}, []op{m.swap(0, 20), m.take(4), m.swap(9, 29)}
	}},
	{"RootCollapses", 5, []int{2, 8}, func(m orderedOps) (_, _ []op) {
		return []op{m.popMin()}, []op{m.swap(1, 21), m.swap(5, 25), m.popMin()}
	}},
	{"InnerRootGrows", 10, nil, func(m orderedOps) (_, _ []op) {
		return []op{m.swap(19, 19)}, []op{m.take(0), m.take(2), m.max()}
	}},
	{"InnerNodesMerge", 11, []int{0, 2, 4}, func(m orderedOps) (_, _ []op) {
		return []op{m.popMin()}, []op{m.take(20), m.swap(9, 29), m.min()}
	}},
	{"OneKeyIsUpdated", 1, nil, func(m orderedOps) (_, _ []op) {
		return []op{m.increment(0), m.compareAndSwap(0, 102, 0)}, []op{m.compareAndSwap(0, 100, 101), m.popMax(), m.increment(0)}
	}},
	{"ClearMeetsASplit", 6, nil, func(m orderedOps) (_, _ []op) {
		return []op{m.swap(5, 15), m.increment(0), m.load(10)}, []op{m.clear()}
	}},
}

// These take two preemptions: one with a node frozen, and one of the thread that meets it.
var frozenCases = []orderedCase{
	{"Reader", 6, nil, func(m orderedOps) (_, _ []op) { return []op{m.swap(5, 15)}, []op{m.load(4)} }},
	{"Helper", 5, []int{2}, func(m orderedOps) (_, _ []op) { return []op{m.take(0)}, []op{m.swap(4, 24)} }},
}

func (c orderedCase) explore(s *reclaimtest.Sim, on setting) {
	r := &history{sim: s, domain: on.domain(s)}
	m, state := newOrdered(r.domain, c.keys, c.deleted...)
	first, second := c.threads(m)
	r.thread(first...)
	r.thread(second...)
	r.check(state, m.contents())
	if entries := maps.Collect(m.All()); len(entries) != m.Len() {
		s.Failf("the map ends as %v, with Len %d", entries, m.Len())
	}
	m.Close()
}

// onOrdered explores each case on every scheme. Under -short the schemes share the first
// four cases out. The others, trees of three levels among them, then get lfrc alone, which frees
// a node as soon as a wrong guard lets go of it.
func onOrdered(t *testing.T, config reclaimtest.Config, bounds simtest.Bounds) {
	config.MaxSteps = 20_000
	for i, c := range orderedCases {
		for j, on := range settings() {
			if testing.Short() && j%4 != i && (i < 4 || on.name != "lfrc") {
				continue
			}
			t.Run(c.name+"/"+on.name, func(t *testing.T) {
				simtest.Run(t, config, bounds, func(s *reclaimtest.Sim) { c.explore(s, on) })
			})
		}
	}
}

func TestOrderedMapIsLinearizable(t *testing.T) { onOrdered(t, reclaimtest.Config{}, heaviest) }

func TestOrderedMapIsLockFree(t *testing.T) {
	onOrdered(t, reclaimtest.Config{Freeze: true, Reuse: true}, simtest.Bounds{})
}

func TestOrderedMapIsSafeUnderFrozenLinks(t *testing.T) {
	for _, c := range frozenCases {
		t.Run(c.name, func(t *testing.T) {
			simtest.Run(t, reclaimtest.Config{}, simtest.Bounds{Short: 1, Default: 2, Deep: 2}, func(s *reclaimtest.Sim) {
				c.explore(s, setting{scheme: lfrc.New()})
			})
		})
	}
}

func TestOrderedIteratorsYieldLastingKeysInOrder(t *testing.T) {
	for _, on := range settings() {
		if !testing.Short() || on.name == "lfrc" {
			t.Run(on.name, func(t *testing.T) { exploreOrderedIterators(t, on) })
		}
	}
}

func exploreOrderedIterators(t *testing.T, on setting) {
	simtest.Run(t, reclaimtest.Config{MaxSteps: 20_000}, heaviest, func(s *reclaimtest.Sim) {
		m, _ := newOrdered(on.domain(s), 6, 0)
		s.Go(func() {
			var up, down []int
			for key := range m.Ascend(1) {
				up = append(up, key)
			}
			for key := range m.Descend(10) {
				down = slices.Insert(down, 0, key)
			}
			for _, keys := range [][]int{up, down} {
				lasting := slices.DeleteFunc(slices.Clone(keys), func(key int) bool { return key == 2 || key == 7 })
				if !slices.Equal(lasting, []int{4, 6, 8, 10}) || !slices.IsSorted(keys) || len(slices.Compact(slices.Clone(keys))) != len(keys) {
					s.Failf("iteration yielded %v", keys)
				}
			}
		})
		s.Go(func() {
			m.Store(7, 7) // splits
			m.Store(6, 6)
			m.Delete(2) // merges
		})
		s.Wait()
		m.Close()
	})
}

func TestOrderedMapReleasesWhatWasStored(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{Reuse: true}, heaviest, func(s *reclaimtest.Sim) {
		d, stored, released := s.Domain(lfrc.New()), map[int]int{1: 1}, map[int]int{}
		m := lockfree.NewOrderedMap[int, int](d, lockfree.WithRelease(func(_, value int) { released[value]++ }))
		add := func(value int) {
			if _, loaded := m.LoadOrStore(0, value); !loaded {
				stored[value] = 1
			}
		}
		s.Go(func() { add(2); m.Store(0, 1) })
		s.Go(func() { add(3); m.PopMin(); add(4) })
		s.Wait()
		m.Close()
		if err := d.Drain(context.Background()); err != nil || !maps.Equal(stored, released) {
			s.Failf("stored %v, and released %v (%v)", stored, released, err)
		}
	})
}
