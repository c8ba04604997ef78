package lockfree_test

import (
	"cmp"
	"context"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
)

// newDomain closes the domain when the test ends, which fails if any handle,
// guard or loan was leaked.
func newDomain(tb testing.TB, scheme reclaim.Scheme, opts ...reclaim.Option) *reclaim.Domain {
	d := reclaim.NewDomain(scheme, opts...)
	tb.Cleanup(func() {
		require.NoError(tb, d.Close())
		forget(d)
	})
	return d
}

// onEachScheme runs test with thresholds of 1, where a slot is reused soonest.
func onEachScheme(t *testing.T, test func(*testing.T, *reclaim.Domain)) {
	for _, s := range schemes.All {
		t.Run(s.Name, func(t *testing.T) { test(t, newDomain(t, s.Eager)) })
	}
}

// onEachSetting runs test with the default thresholds too.
func onEachSetting(t *testing.T, test func(*testing.T, *reclaim.Domain)) {
	for _, s := range schemes.All {
		t.Run(s.Name+"/default", func(t *testing.T) { test(t, newDomain(t, s.Default)) })
		t.Run(s.Name+"/eager", func(t *testing.T) { test(t, newDomain(t, s.Eager)) })
	}
}

func inBubble(t *testing.T, scheme reclaim.Scheme, test func(*testing.T, *reclaim.Domain)) {
	synctest.Test(t, func(t *testing.T) { test(t, newDomain(t, scheme)) })
}

func drain(t require.TestingT, d *reclaim.Domain) reclaim.Stats {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	require.NoError(t, d.Drain(ctx))
	stats := d.Stats()
	require.Zero(t, stats.Pending)
	return stats
}

// together runs n workers on more threads than the machine is likely to have
// cores, so that the kernel interrupts them in mid-operation.
func together(n int, work func(id int, rng *rand.Rand)) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(max(8, runtime.NumCPU())))
	var (
		wg      sync.WaitGroup
		started atomic.Int64
	)
	for id := range n {
		wg.Go(func() {
			rng := rand.New(rand.NewPCG(uint64(id), rand.Uint64()))
			for started.Add(1); started.Load() < int64(n); {
				runtime.Gosched()
			}
			work(id, rng)
		})
	}
	wg.Wait()
}

// A container and its view have the same methods.
type (
	queueMethods[T any] interface {
		Enqueue(T)
		TryEnqueue(T) error
		Dequeue() (T, bool)
		Close()
	}
	stackMethods[T any] interface {
		Push(T)
		TryPush(T) error
		Pop() (T, bool)
		Close()
	}
	setMethods[K any] interface {
		Add(K) bool
		TryAdd(K) (bool, error)
		Remove(K) bool
		Contains(K) bool
		Close()
	}
	mapMethods[K comparable, V any] interface {
		Load(K) (V, bool)
		Borrow(K) (lockfree.Loan[K, V], bool)
		Store(K, V)
		TryStore(K, V) error
		LoadOrStore(K, V) (V, bool)
		LoadAndDelete(K) (V, bool)
		Delete(K)
		Swap(K, V) (V, bool)
		TrySwap(K, V) (V, bool, error)
		CompareAndSwap(K, V, V) bool
		TryCompareAndSwap(K, V, V) (bool, error)
		CompareAndDelete(K, V) bool
		Compute(K, func(V, bool) (V, lockfree.ComputeOp)) (V, bool)
		TryCompute(K, func(V, bool) (V, lockfree.ComputeOp)) (V, bool, error)
		LoadOrCompute(K, func() (V, bool)) (V, bool)
		TryLoadOrCompute(K, func() (V, bool)) (V, bool, error)
		Clear()
		Range(func(K, V) bool)
		Len() int
		Close()
	}
)

// A bag is what the containers have in common.
type bag[T any] struct {
	add    func(T)
	tryAdd func(T) error
	// take removes an element: the given one, if the container has keys.
	take  func(T) (T, bool)
	close func()
	on    func(*reclaim.Handle) bag[T] // nil in a view
}

func queueBag[T any](q queueMethods[T]) bag[T] {
	return bag[T]{add: q.Enqueue, tryAdd: q.TryEnqueue, close: q.Close, take: func(T) (T, bool) { return q.Dequeue() }}
}

func stackBag[T any](s stackMethods[T]) bag[T] {
	return bag[T]{add: s.Push, tryAdd: s.TryPush, close: s.Close, take: func(T) (T, bool) { return s.Pop() }}
}

func setBag[T any](s setMethods[T]) bag[T] {
	return bag[T]{
		add:    func(v T) { s.Add(v) },
		tryAdd: func(v T) error { _, err := s.TryAdd(v); return err },
		take:   func(v T) (T, bool) { return v, s.Remove(v) },
		close:  s.Close,
	}
}

func mapBag[T comparable](m mapMethods[T, T]) bag[T] {
	return bag[T]{
		add:    func(v T) { m.Store(v, v) },
		tryAdd: func(v T) error { return m.TryStore(v, v) },
		take:   m.LoadAndDelete,
		close:  m.Close,
	}
}

func (b bag[T]) withViews(on func(*reclaim.Handle) bag[T]) bag[T] {
	b.on = on
	return b
}

// A kind makes one of the containers.
type kind[T any] struct {
	name      string
	sentinels int64 // nodes that it has when empty
	open      func(*reclaim.Domain, ...lockfree.Option) bag[T]
}

func kinds[T cmp.Ordered]() []kind[T] {
	return []kind[T]{
		{"Queue", 1, func(d *reclaim.Domain, opts ...lockfree.Option) bag[T] {
			q := newQueue[T](d, opts...)
			return queueBag(q).withViews(func(h *reclaim.Handle) bag[T] { return queueBag(q.On(h)) })
		}},
		{"Stack", 0, func(d *reclaim.Domain, opts ...lockfree.Option) bag[T] {
			s := newStack[T](d, opts...)
			return stackBag(s).withViews(func(h *reclaim.Handle) bag[T] { return stackBag(s.On(h)) })
		}},
		{"Set", 0, func(d *reclaim.Domain, opts ...lockfree.Option) bag[T] {
			s := newSet[T](d, opts...)
			return setBag(s).withViews(func(h *reclaim.Handle) bag[T] { return setBag(s.On(h)) })
		}},
		{"Map", 0, func(d *reclaim.Domain, opts ...lockfree.Option) bag[T] {
			m := newMap[T, T](d, opts...)
			return mapBag(m).withViews(func(h *reclaim.Handle) bag[T] { return mapBag(m.On(h)) })
		}},
	}
}

// arrayKinds are the containers whose nodes hold many elements.
func arrayKinds[T any]() []kind[T] {
	return []kind[T]{
		{"SegQueue", 1, func(d *reclaim.Domain, opts ...lockfree.Option) bag[T] {
			q := newSegQueue[T](d, opts...)
			return queueBag(q).withViews(func(h *reclaim.Handle) bag[T] { return queueBag(q.On(h)) })
		}},
		{"Deque", 1, func(d *reclaim.Domain, opts ...lockfree.Option) bag[T] {
			q := newDeque[T](d, opts...)
			return stackBag(q).withViews(func(h *reclaim.Handle) bag[T] { return stackBag(q.On(h)) })
		}},
	}
}

func allKinds[T cmp.Ordered]() []kind[T] { return append(kinds[T](), arrayKinds[T]()...) }

// onEachKind runs test on every scheme, for every container that has a node for each element.
func onEachKind[T cmp.Ordered](t *testing.T, test func(*testing.T, *reclaim.Domain, kind[T])) {
	onKinds(t, kinds[T](), test)
}

// onAllKinds is onEachKind with the containers of arrays too.
func onAllKinds[T cmp.Ordered](t *testing.T, test func(*testing.T, *reclaim.Domain, kind[T])) {
	onKinds(t, allKinds[T](), test)
}

func onKinds[T any](t *testing.T, kinds []kind[T], test func(*testing.T, *reclaim.Domain, kind[T])) {
	for _, k := range kinds {
		t.Run(k.name, func(t *testing.T) {
			onEachScheme(t, func(t *testing.T, d *reclaim.Domain) { test(t, d, k) })
		})
	}
}

func (b bag[T]) mustTake(t *testing.T, v T) {
	_, ok := b.take(v)
	require.True(t, ok, "an element is missing")
}

// inStyle calls work with one of the three ways to use a container: its own
// methods, a view, or a view inside a region.
func inStyle[C any](style int, d *reclaim.Domain, plain C, on func(*reclaim.Handle) C, work func(C)) {
	if style%3 == 0 {
		work(plain)
		return
	}
	h := d.Handle()
	defer h.Release()
	if style%3 == 2 {
		defer h.Enter().Leave()
	}
	work(on(h))
}

func withSet[K cmp.Ordered](style int, d *reclaim.Domain, s *lockfree.Set[K], work func(setMethods[K])) {
	inStyle[setMethods[K]](style, d, s, func(h *reclaim.Handle) setMethods[K] { return s.On(h) }, work)
}

func withMap[K comparable, V any](style int, d *reclaim.Domain, m *lockfree.Map[K, V], work func(mapMethods[K, V])) {
	inStyle[mapMethods[K, V]](style, d, m, func(h *reclaim.Handle) mapMethods[K, V] { return m.On(h) }, work)
}

func upTo(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}
