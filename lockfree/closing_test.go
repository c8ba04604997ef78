package lockfree_test

import (
	"errors"
	"fmt"
	"iter"
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lfrc"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
)

// An account counts, for each value, its stores less its releases.
type account struct {
	last atomic.Int64
	owed []atomic.Int32
}

// write gives store a value that is new, and counts it if store says that it was stored.
func (a *account) write(store func(value int) bool) {
	if value := int(a.last.Add(1)); store(value) {
		a.owed[value].Add(1)
	}
}

func (a *account) option() lockfree.Option {
	return lockfree.WithRelease(func(_, value int) { a.owed[value].Add(-1) })
}

// A subject is a container or a view, with a call of each method. The first one adds its key.
type subject struct {
	calls []func(key int)
	close func()
}

// A maker opens a container. Its result makes a subject of the view on a handle, or of the
// container itself for nil.
type maker func(*reclaim.Domain, *account, []lockfree.Option) func(*reclaim.Handle) subject

func either[M any](plain M, on func(*reclaim.Handle) M, of func(M) subject) func(*reclaim.Handle) subject {
	return func(h *reclaim.Handle) subject {
		if h == nil {
			return of(plain)
		}
		return of(on(h))
	}
}

func bagSubject(b bag[int]) subject {
	take := func(key int) { b.take(key) }
	return subject{[]func(int){b.add, func(key int) { _ = b.tryAdd(key) }, take, take}, b.close}
}

func segQueueSubject(q segQueueMethods) subject {
	sub := bagSubject(queueBag(q))
	sub.calls = append(sub.calls,
		func(int) { q.EnqueueMany(make([]int, 40)) }, func(int) { q.DequeueMany(make([]int, 50)) }, func(int) { q.Len() })
	return sub
}

// The owners take turns by a channel, since the wait for a mutex would stop the bubble's clock.
func dequeSubject(q dequeMethods, owner chan struct{}) subject {
	asOwner := func(times int, f func()) func(int) {
		return func(int) {
			owner <- struct{}{}
			defer func() { <-owner }()
			for range times {
				f()
			}
		}
	}
	push, pop := func() { q.Push(1) }, func() { q.Pop() }
	return subject{[]func(int){asOwner(1, push), asOwner(70, push), asOwner(90, pop), func(int) { q.Steal() }, func(int) { q.Len() }}, q.Close}
}

type loopingSet interface {
	setMethods[int]
	All() iter.Seq[int]
}

func setSubject(s loopingSet) subject {
	sub := bagSubject(setBag(s))
	sub.calls = append(sub.calls, func(key int) { s.Contains(key) }, func(int) { s.All()(func(int) bool { return true }) })
	return sub
}

func goOn(int, int) bool { return true }

// readLoan reads a value on both sides of a yield. It panics if that has changed or was released.
func (a *account) readLoan(value *int, release func()) {
	defer release()
	before := *value
	if runtime.Gosched(); before == 0 || *value != before || a.owed[before].Load() < 0 {
		panic("a loan has lost its value")
	}
}

func (a *account) mapSubject(m mapMethods[int, int]) subject {
	return subject{[]func(int){
		func(k int) { a.write(func(v int) bool { m.Store(k, v); return true }) },
		func(k int) { a.write(func(v int) bool { return m.TryStore(k, v) == nil }) },
		func(k int) { a.write(func(v int) bool { m.Swap(k, v); return true }) },
		func(k int) { a.write(func(v int) bool { _, loaded := m.LoadOrStore(k, v); return !loaded }) },
		func(k int) { a.write(func(v int) bool { old, _ := m.Load(k); return m.CompareAndSwap(k, old, v) }) },
		func(k int) {
			a.write(func(v int) bool {
				_, ok := m.Compute(k, func(int, bool) (int, lockfree.ComputeOp) { runtime.Gosched(); return v, lockfree.UpdateOp })
				return ok
			})
		},
		func(k int) {
			a.write(func(v int) bool {
				_, loaded := m.LoadOrCompute(k, func() (int, bool) { return v, false })
				return !loaded
			})
		},
		m.Delete,
		func(k int) { m.LoadAndDelete(k) },
		func(k int) { old, _ := m.Load(k); m.CompareAndDelete(k, old) },
		func(k int) {
			if loan, ok := m.Borrow(k); ok {
				a.readLoan(loan.Value(), loan.Release)
			}
		},
		func(int) { m.Clear() },
		func(int) { m.Range(goOn) },
		func(k int) { loadAmongOthers(m, k) },
		func(int) { m.Len() },
	}, m.Close}
}

func (a *account) orderedSubject(m orderedMethods) subject {
	return subject{[]func(int){
		func(k int) { a.write(func(v int) bool { m.Store(k, v); return true }) },
		func(k int) { a.write(func(v int) bool { m.Swap(k, v); return true }) },
		func(k int) { a.write(func(v int) bool { _, loaded := m.LoadOrStore(k, v); return !loaded }) },
		func(k int) { a.write(func(v int) bool { return m.TryStore(k, v) == nil }) },
		m.Delete,
		func(k int) { m.LoadAndDelete(k) },
		func(int) { m.PopMin() },
		func(int) { m.PopMax() },
		func(int) { m.Clear() },
		func(k int) { a.write(func(v int) bool { old, _ := m.Load(k); return m.CompareAndSwap(k, old, v) }) },
		func(k int) { old, _ := m.Load(k); m.CompareAndDelete(k, old) },
		func(k int) {
			a.write(func(v int) bool {
				_, ok := m.Compute(k, func(int, bool) (int, lockfree.ComputeOp) { runtime.Gosched(); return v, lockfree.UpdateOp })
				return ok
			})
		},
		func(int) { m.Backward()(goOn) },
		func(k int) { m.Load(k) },
		func(int) { m.Min() },
		func(int) { m.Max() },
		func(k int) {
			if loan, ok := m.Borrow(k); ok {
				a.readLoan(loan.Value(), loan.Release)
			}
		},
		func(int) { m.All()(goOn) },
		func(k int) { m.Ascend(k)(goOn) },
		func(k int) { m.Descend(k)(goOn) },
		func(int) { m.Len() },
	}, m.Close}
}

// makers returns a maker of each container. With copied, its subjects are those of a copy.
func makers(copied bool) map[string]maker {
	return map[string]maker{
		"Queue": func(d *reclaim.Domain, _ *account, opts []lockfree.Option) func(*reclaim.Handle) subject {
			q := copyIf(copied, lockfree.NewQueue[int](d, opts...))
			return either[queueMethods[int]](q, func(h *reclaim.Handle) queueMethods[int] { return q.On(h) },
				func(q queueMethods[int]) subject { return bagSubject(queueBag(q)) })
		},
		"Stack": func(d *reclaim.Domain, _ *account, opts []lockfree.Option) func(*reclaim.Handle) subject {
			s := copyIf(copied, lockfree.NewStack[int](d, opts...))
			return either[stackMethods[int]](s, func(h *reclaim.Handle) stackMethods[int] { return s.On(h) },
				func(s stackMethods[int]) subject { return bagSubject(stackBag(s)) })
		},
		"SegQueue": func(d *reclaim.Domain, _ *account, opts []lockfree.Option) func(*reclaim.Handle) subject {
			q := copyIf(copied, lockfree.NewSegQueue[int](d, opts...))
			return either[segQueueMethods](q, func(h *reclaim.Handle) segQueueMethods { return q.On(h) }, segQueueSubject)
		},
		"Deque": func(d *reclaim.Domain, _ *account, opts []lockfree.Option) func(*reclaim.Handle) subject {
			q, owner := copyIf(copied, lockfree.NewDeque[int](d, opts...)), make(chan struct{}, 1)
			return either[dequeMethods](q, func(h *reclaim.Handle) dequeMethods { return q.On(h) },
				func(q dequeMethods) subject { return dequeSubject(q, owner) })
		},
		"Set": func(d *reclaim.Domain, _ *account, opts []lockfree.Option) func(*reclaim.Handle) subject {
			s := copyIf(copied, lockfree.NewSet[int](d, opts...))
			return either[loopingSet](s, func(h *reclaim.Handle) loopingSet { return s.On(h) }, setSubject)
		},
		"Map": func(d *reclaim.Domain, a *account, opts []lockfree.Option) func(*reclaim.Handle) subject {
			m := copyIf(copied, lockfree.NewMap[int, int](d, append(opts, a.option())...))
			return either[mapMethods[int, int]](m, func(h *reclaim.Handle) mapMethods[int, int] { return m.On(h) }, a.mapSubject)
		},
		"Map with snapshots": func(d *reclaim.Domain, _ *account, opts []lockfree.Option) func(*reclaim.Handle) subject {
			m, unchecked := copyIf(copied, lockfree.NewMap[int, int](d, opts...)), &account{owed: make([]atomic.Int32, 1000)}
			return either[mapMethods[int, int]](m, func(h *reclaim.Handle) mapMethods[int, int] { return m.On(h) }, unchecked.mapSubject)
		},
		"OrderedMap": func(d *reclaim.Domain, a *account, opts []lockfree.Option) func(*reclaim.Handle) subject {
			m := copyIf(copied, lockfree.NewOrderedMap[int, int](d, append(opts, a.option())...))
			return either[orderedMethods](m, func(h *reclaim.Handle) orderedMethods { return m.On(h) }, a.orderedSubject)
		},
	}
}

func copyIf[C any](copied bool, container *C) *C {
	if !copied {
		return container
	}
	twin := *container
	return &twin
}

// survives calls f, and reports whether it has not found its container closed.
func survives(t *testing.T, f func()) (open bool) {
	defer func() {
		cause := recover()
		err, _ := cause.(error)
		if open = cause == nil || errors.Is(err, reclaim.ErrLimit); !open {
			assert.Contains(t, fmt.Sprint(cause), "use of a closed")
		}
	}()
	f()
	return true
}

// closeAmidCalls has two of its workers close the container, each after some calls.
func closeAmidCalls(t *testing.T, d *reclaim.Domain, open maker, opts []lockfree.Option) {
	const workers, keys, mostCalls = 4, 80, 150
	a := &account{owed: make([]atomic.Int32, 1+keys+workers*mostCalls)}
	on := open(d, a, opts)
	for key := range rand.IntN(keys) {
		survives(t, func() { on(nil).calls[0](key) })
	}
	together(workers, func(id int, rng *rand.Rand) {
		var h *reclaim.Handle
		if rng.IntN(2) == 0 {
			h = d.Handle()
			defer h.Release()
		}
		s, calls := on(h), mostCalls
		if id < 2 {
			calls = rng.IntN(mostCalls / 2)
			defer s.close()
		}
		for ; calls > 0 && survives(t, func() { s.calls[rng.IntN(len(s.calls))](rng.IntN(keys)) }); calls-- {
			if rng.IntN(16) == 0 {
				runtime.Gosched()
			}
		}
	})
	stats := drain(t, d)
	require.Zero(t, stats.ReservedBytes)
	require.Zero(t, stats.Live)
	for value := range a.owed {
		require.Zero(t, a.owed[value].Load(), "stores less releases of value %d", value)
	}
}

func TestEveryCallBesideCloseWorksOrPanicsAsClosed(t *testing.T) {
	fewNodes := lockfree.WithArenaOptions(reclaim.WithMaxNodes(40), reclaim.WithPatience(0))
	options := [][]lockfree.Option{nil, {offHeap}, {fewNodes}, {offHeap, lockfree.WithMaxBytes(32 << 10)}}
	for name, open := range makers(false) {
		t.Run(name, func(t *testing.T) {
			for _, s := range schemes.All {
				t.Run(s.Name, func(t *testing.T) {
					for _, scheme := range []reclaim.Scheme{s.Default, s.Eager} {
						inBubble(t, scheme, func(t *testing.T, d *reclaim.Domain) {
							for round := range 4 * len(options) {
								closeAmidCalls(t, d, open, options[round%len(options)])
							}
						})
					}
				})
			}
		})
	}
}

// Under lfrc a release runs in the very call that causes it.
func TestClearReleasesEveryValueThoughTheMapClosesMeanwhile(t *testing.T) {
	const n = 100
	d, released := newDomain(t, lfrc.New()), 0
	var m *lockfree.Map[int, int]
	m = lockfree.NewMap[int, int](d, lockfree.WithRelease(func(int, int) {
		if released++; released == 1 {
			m.Close()
			panic("release")
		}
	}))
	for key := range n {
		m.Store(key, key)
	}
	assert.PanicsWithValue(t, "release", m.Clear)
	assert.Zero(t, drain(t, d).ReservedBytes)
	assert.Equal(t, n, released)
}
