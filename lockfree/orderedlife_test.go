package lockfree_test

import (
	"cmp"
	"math/rand/v2"
	"runtime"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lfrc"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/stampit"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

func TestOrderedMapReleasesEachStoredValueOnce(t *testing.T) {
	const workers = 4
	each := testenv.Scale(4000)
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		owed := make([]atomic.Int32, workers*each)
		m := lockfree.NewOrderedMap[int, int](d, lockfree.WithRelease(func(_, value int) { owed[value].Add(-1) }))
		together(workers, func(id int, rng *rand.Rand) {
			for value := id * each; value < (id+1)*each; value++ {
				c := call{orderedVerbs[rng.IntN(len(orderedVerbs))], rng.IntN(200), value}
				if c.verb == compute {
					m.Compute(c.key, func(int, bool) (int, lockfree.ComputeOp) { return value, lockfree.UpdateOp })
					owed[value].Add(1)
				} else if r := applyToOrdered(m, c); c.verb == store || c.verb == swap || c.verb == loadOrStore && !r.ok || c.verb == compareAndSwap && r.ok {
					owed[value].Add(1)
				}
				if loan, ok := m.Borrow(c.key); ok {
					// Its writer may not have counted it yet.
					assert.GreaterOrEqual(t, owed[*loan.Value()].Load(), int32(0))
					loan.Release()
				}
			}
		})
		m.Close()
		assert.Zero(t, drain(t, d).Live)
		for value := range owed {
			require.Zero(t, owed[value].Load(), value)
		}
	})
}

func TestOrderedLoanOutlivesItsKeyAndItsMap(t *testing.T) {
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		const heavy = 1 << 20
		var released atomic.Int64
		m := lockfree.NewOrderedMap[int, int](d,
			lockfree.WithRelease(func(_, value int) { released.Add(int64(value)) }),
			lockfree.WithWeight(func(value int) int64 { return int64(value) * heavy }))
		m.Store(1, 1)
		m.Store(2, 2)
		replaced, _ := m.Borrow(1)
		closed, _ := m.Borrow(2)
		m.Store(1, 0)
		m.Close()
		assert.EqualValues(t, 3, d.Stats().PendingBytes/heavy)
		assert.Equal(t, 3, *replaced.Value()+*closed.Value())
		assert.Zero(t, released.Load())
		replaced.Release()
		closed.Release()
		assert.Zero(t, drain(t, d).ReservedBytes)
		assert.EqualValues(t, 3, released.Load())
	})
}

// Under lfrc a callback runs in the very call that causes it.
func TestOrderedMapLosesNothingToACallbackThatDoesNotReturn(t *testing.T) {
	for name, leave := range map[string]func(){"panic": func() { panic("callback") }, "Goexit": runtime.Goexit} {
		t.Run(name, func(t *testing.T) {
			const keys = 300
			var calls, released, left int
			sometimes := func(period int) {
				if calls++; calls%period == 0 {
					left++
					leave()
				}
			}
			try := func(f func()) {
				var group sync.WaitGroup
				group.Go(func() {
					defer func() { _ = recover() }()
					f()
				})
				group.Wait()
			}
			d := newDomain(t, lfrc.New())
			m := lockfree.NewOrderedMapFunc[int, int](d, func(a, b int) int { sometimes(41); return cmp.Compare(a, b) },
				lockfree.WithWeight(func(int) int64 { sometimes(5); return 1 }),
				lockfree.WithRelease(func(int, int) { released++; sometimes(3) }))
			for key := range keys {
				for m.Len() == key {
					try(func() { m.Store(key, key) })
				}
				try(func() { m.Load(key / 2) })
			}
			assert.Zero(t, released)
			for m.Len() > 0 {
				try(func() { m.PopMin() })
			}
			assert.Zero(t, drain(t, d).Live)
			assert.Equal(t, keys, released)
			assert.Greater(t, left, keys/4)
		})
	}
}

func TestFullOrderedMapStillReplacesAndRemoves(t *testing.T) {
	const limit = 24 << 10
	for _, s := range schemes.All {
		t.Run(s.Name, func(t *testing.T) {
			inBubble(t, s.Default, func(t *testing.T, d *reclaim.Domain) {
				m, n := lockfree.NewOrderedMap[int, int](d, lockfree.WithMaxBytes(limit)), 0
				for ; m.TryStore(n, n) == nil; n++ {
					require.LessOrEqual(t, d.Stats().ReservedBytes, int64(limit))
				}
				assert.Greater(t, n, limit/400)
				actual, loaded, err := m.TryLoadOrStore(n, 1)
				assert.True(t, actual == 0 && !loaded)
				assert.ErrorIs(t, err, reclaim.ErrLimit)
				assert.PanicsWithValue(t, reclaim.ErrLimit, func() { m.Swap(n, 1) })
				for i := range 3 * n {
					previous, _, err := m.TrySwap(i%n, i+n)
					require.NoError(t, err)
					require.Equal(t, i, previous)
				}
				assert.LessOrEqual(t, d.Stats().ReservedBytes, int64(limit))

				loan, _ := m.Borrow(0) // which under most schemes holds back all garbage
				next := 0
				for ; next < n; next++ {
					if _, _, _, err = m.TryPopMin(); err != nil {
						break
					}
				}
				if s.Default.NewPlan().Protection == reclaim.ByRegion {
					assert.ErrorIs(t, err, reclaim.ErrLimit)
					assert.PanicsWithValue(t, reclaim.ErrLimit, func() { m.Delete(next) })
					_, _, err = m.TryLoadAndDelete(-1)
					assert.NoError(t, err, "an absent key needs no room")
				}
				assert.LessOrEqual(t, d.Stats().ReservedBytes, int64(limit))
				loan.Release()
				for ; next < n; next++ {
					popped, _, _ := m.PopMin()
					require.Equal(t, next, popped)
				}
				require.NoError(t, m.TryStore(0, 0))
				m.Close()
				assert.Zero(t, drain(t, d).ReservedBytes)
			})
		})
	}
}

// Rising keys that are thinned out leave leaves a quarter full, so the tree's share runs out.
func TestOrderedMapWithAFullTreeCanBeEmptied(t *testing.T) {
	for _, s := range schemes.All {
		inBubble(t, s.Default, func(t *testing.T, d *reclaim.Domain) {
			type key [32]int // so large that a scheme's header hardly counts
			m := lockfree.NewOrderedMapFunc[key, int](d, func(a, b key) int { return a[0] - b[0] }, lockfree.WithMaxBytes(640<<10))
			for n := 0; m.TryStore(key{n}, n) == nil; n++ {
				if n%2 == 0 {
					m.Delete(key{n - 64})
				}
			}
			require.NoError(t, m.TryStore(key{-1}, 0), "%s: the values have room, and so has the first leaf", s.Name)
			m.Store(key{1}, 0)
			for m.Len() > 0 {
				m.PopMin()
			}
			m.Close()
		})
	}
}

func TestOrderedMapWorksUnderItsLeastLimit(t *testing.T) {
	for _, s := range schemes.All {
		inBubble(t, s.Default, func(t *testing.T, d *reclaim.Domain) {
			var m *lockfree.OrderedMap[int, int]
			for limit := int64(1); m == nil; limit += 8 {
				if message := panicOf(func() { m = lockfree.NewOrderedMap[int, int](d, lockfree.WithMaxBytes(limit)) }); m == nil {
					require.Contains(t, message, "lockfree.WithMaxBytes")
				}
			}
			for i := range 10 {
				require.NoError(t, m.TryStore(0, i), s.Name)
			}
			m.Close()
		})
	}
}

func TestEmptiedOrderedMapGivesItsMemoryBack(t *testing.T) {
	for _, s := range schemes.All {
		if s.Default.NewPlan().Counted || testenv.Checked {
			continue // these keep their slabs
		}
		d, n := newDomain(t, s.Default), 10_000
		m := lockfree.NewOrderedMap[int, int](d, lockfree.WithArenaOptions(reclaim.WithOffHeap(), reclaim.WithSpareBytes(0)))
		for key := range n {
			m.Store(key, key)
		}
		peak := drain(t, d)
		for key := range n {
			m.Delete(key)
		}
		assert.Zero(t, drain(t, d).Live)
		assert.LessOrEqual(t, d.Stats().ReservedBytes, peak.ReservedBytes/8+1<<20, s.Name)
		m.Close()
	}
}

func TestOrderedMapKeepsWhatItsEntriesPointTo(t *testing.T) {
	m := lockfree.NewOrderedMap[string, *int](newDomain(t, stampit.New()))
	for i := range 2000 {
		if m.Store(strconv.Itoa(i), &i); i%500 == 0 {
			runtime.GC()
		}
	}
	for i := range 2000 {
		value, _ := m.LoadAndDelete(strconv.Itoa(i))
		if require.Equal(t, i, *value); i%500 == 0 {
			runtime.GC()
		}
	}
}

func TestOrderedMapRefusesMisuse(t *testing.T) {
	d := newDomain(t, stampit.New())
	assert.Contains(t, panicOf(func() { lockfree.NewOrderedMap[int, int](nil) }), "nil domain")
	assert.Contains(t, panicOf(func() { lockfree.NewOrderedMapFunc[int, int](d, nil) }), "NewOrderedMapFunc")
	assert.Contains(t, panicOf(func() { lockfree.NewOrderedMap[int, int](d, lockfree.WithMaxBuckets(1)) }), "WithMaxBuckets")
	assert.Contains(t, panicOf(func() { lockfree.NewOrderedMap[int, int](d, lockfree.WithRelease(func(string, int) {})) }), "func(int, int)")
	assert.Contains(t, panicOf(func() { lockfree.NewOrderedMap[string, int](d, lockfree.WithArenaOptions(reclaim.WithOffHeap())) }), "Go pointer")

	m, foreign := lockfree.NewOrderedMap[int, int](d), newDomain(t, stampit.New()).Handle()
	defer foreign.Release()
	refusal := func(m orderedMethods, want string) {
		for _, verb := range orderedVerbs {
			assert.Contains(t, panicOf(func() { applyToOrdered(m, call{verb: verb}) }), want)
		}
		assert.Contains(t, panicOf(func() { keysOf(m.All()) }), want)
	}
	m.Store(0, 1)
	refusal(m.On(foreign), "another domain")
	assert.Equal(t, []int{0}, keysOf(m.All()))
	m.Close()
	m.Close()
	for style := range 3 {
		withOrdered(style, d, m, func(m orderedMethods) { refusal(m, "closed") })
	}
	assert.Zero(t, drain(t, d).Live)
}
