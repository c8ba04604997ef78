//go:build !race && !reclaimcheck && !reclaimsim

package lockfree_test

import (
	"math"
	"runtime"
	"runtime/debug"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lfrc"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

func assertNoAllocs(t *testing.T, op func(i int)) {
	t.Helper()
	assert.Zero(t, testenv.SteadyAllocs(func(i int) { op(i % 100) }))
}

func TestAddingAndRemovingAllocatesNothing(t *testing.T) {
	for _, k := range allKinds[int]() {
		t.Run(k.name, func(t *testing.T) {
			withoutTimer(t, func(t *testing.T, d *reclaim.Domain) {
				b := k.open(d)
				pair := func(b bag[int], i int) {
					b.add(i)
					b.take(i)
				}
				assertNoAllocs(t, func(i int) { pair(b, i) })

				h := d.Handle()
				defer h.Release()
				view := b.on(h)
				assertNoAllocs(t, func(i int) { pair(view, i) })
				assertNoAllocs(t, func(i int) {
					defer h.Enter().Leave()
					pair(view, i)
				})
			})
		})
	}
}

func TestLookupsAndReplacementsAllocateNothing(t *testing.T) {
	keys := []string{"north", "east", "south", "west"}
	withoutTimer(t, func(t *testing.T, d *reclaim.Domain) {
		set, m := newSet[string](d), newMap[string, int](d)
		set.Add("north")
		for style := range 2 {
			withSet(style, d, set, func(set setMethods[string]) {
				assertNoAllocs(t, func(i int) { set.Contains(keys[i%len(keys)]) })
			})
			withMap(style, d, m, func(m mapMethods[string, int]) {
				assertNoAllocs(t, func(i int) {
					for v := range verbs {
						applyToMap(m, keys[i%len(keys)], call{verb: (v + store) % verbs, value: i})
					}
				})
			})
		}
	})
}

// The results of Compute would set off collections. Allocations are counted for the whole process,
// and after each collection a sync.Pool allocates anew.
func TestLargeValuesNeedNoTemporary(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	for _, scheme := range []reclaim.Scheme{schemes.All[0].Eager, lfrc.New()} {
		checkLargeValues(t, scheme)
	}
}

func checkLargeValues(t *testing.T, scheme reclaim.Scheme) {
	type large [160 << 10]byte
	inBubble(t, scheme, func(t *testing.T, d *reclaim.Domain) {
		value := new(large)
		m, q, s := newMap[int, large](d), newQueue[large](d), newStack[large](d)
		segments, deque := newSegQueue[large](d), newDeque[large](d)
		released := newMap[int, large](d, lockfree.WithRelease(func(int, large) {}), lockfree.WithWeight(func(large) int64 { return 1 }))
		keep := func(old large, _ bool) (large, lockfree.ComputeOp) { return old, lockfree.UpdateOp }
		for name, op := range map[string]func(){
			"Store":            func() { m.Store(1, *value); m.Store(1, *value); m.Delete(1) },
			"Load":             func() { m.Store(1, *value); m.Load(1); m.Load(-1) },
			"Swap":             func() { m.Swap(1, *value) },
			"LoadOrStore":      func() { m.LoadOrStore(2, *value); m.LoadOrStore(2, *value); m.LoadAndDelete(2) },
			"CompareAndSwap":   func() { m.Store(1, *value); m.CompareAndSwap(1, *value, *value) },
			"CompareAndDelete": func() { m.Store(1, *value); m.CompareAndDelete(1, *value) },
			"Compute":          func() { m.Compute(1, keep) },
			"LoadOrCompute":    func() { m.LoadOrCompute(3, func() (large, bool) { return *value, false }); m.Delete(3) },
			"WithRelease":      func() { released.Store(1, *value) },
			"Queue":            func() { q.Enqueue(*value); q.Dequeue() },
			"SegQueue":         func() { segments.Enqueue(*value); segments.Dequeue() },
			"Deque":            func() { deque.Push(*value); deque.Push(*value); deque.Pop(); deque.Steal() },
			"Stack":            func() { s.Push(*value); s.Pop() },
		} {
			op() // with the call that AllocsPerRun makes first, enough for the slabs
			// The compiler has no other way to take a large result and a second one from a function.
			unavoidable := map[string]float64{"Compute": 1, "LoadOrCompute": 1}
			assert.LessOrEqual(t, testing.AllocsPerRun(50, op), unavoidable[name], name)
		}
	})
}

// heapInUse collects until the heap stops falling, since what earlier tests have left in
// pools and cleanups outlives a collection.
func heapInUse() int64 {
	var stats runtime.MemStats
	for least, level := uint64(math.MaxUint64), 0; level < 2; least = min(least, stats.HeapAlloc) {
		runtime.GC()
		if runtime.ReadMemStats(&stats); stats.HeapAlloc+4096 < least {
			level = 0
		} else {
			level++
		}
	}
	return int64(stats.HeapAlloc)
}

func TestOneElementContainerTakesUnder2KB(t *testing.T) {
	onEachKind(t, func(t *testing.T, d *reclaim.Domain, k kind[int]) { checkOneElement(t, d, k, 2000, 1+k.sentinels) })
}

func TestOneElementContainerOfArraysTakesUnder4KB(t *testing.T) {
	onKinds(t, arrayKinds[int](), func(t *testing.T, d *reclaim.Domain, k kind[int]) { checkOneElement(t, d, k, 4000, 1) })
}

func checkOneElement(t *testing.T, d *reclaim.Domain, k kind[int], bytes, nodes int64) {
	const n = 2500 // with fewer, stray allocations move the mean by ten bytes
	containers := make([]func(), n)
	before := heapInUse()
	for i := range containers {
		b := k.open(d)
		b.add(i)
		containers[i] = b.close
	}
	each := (heapInUse() - before) / n
	t.Logf("%d bytes each", each)
	assert.Less(t, each, bytes)
	assert.Equal(t, n*nodes, d.Stats().Live)
	runtime.KeepAlive(containers)
}

func TestBurstsThroughArraysAllocateNothing(t *testing.T) {
	withoutTimer(t, func(t *testing.T, d *reclaim.Domain) {
		q, deque, values := newSegQueue[int](d), newDeque[int](d), upTo(100)
		assertNoAllocs(t, func(n int) {
			q.EnqueueMany(values[:n])
			q.Enqueue(n)
			_, _ = q.DequeueWait(t.Context())
			q.DequeueMany(values)
			for i := range 2 * n {
				deque.Push(i)
			}
			for range n {
				deque.Steal()
				deque.Pop()
			}
		})
	})
}

// withoutTimer runs test at the default thresholds, with time standing still.
func withoutTimer(t *testing.T, test func(*testing.T, *reclaim.Domain)) {
	for _, s := range schemes.All {
		t.Run(s.Name, func(t *testing.T) { inBubble(t, s.Default, test) })
	}
}
