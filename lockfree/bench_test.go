package lockfree_test

import (
	"testing"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
)

const regionSpan = 100 // operations, as in the paper

// A workload does the operations numbered from first up to end: through a view of
// h, or with the container's own methods if h is nil. It is called once for many,
// so that the timed loop makes direct calls.
type workload func(h *reclaim.Handle, first, end int)

// benchmarkSchemes times a workload on each scheme in three ways: a view inside a
// region, a view alone, and a handle borrowed for each operation.
func benchmarkSchemes(b *testing.B, prepare func(*testing.B, *reclaim.Domain) workload) {
	for _, s := range schemes.All {
		for _, way := range []string{"region", "handle", "borrowed"} {
			b.Run(s.Name+"/"+way, func(b *testing.B) {
				d := newDomain(b, s.Default)
				run := prepare(b, d)
				var h *reclaim.Handle
				if way != "borrowed" {
					h = d.Handle()
					defer h.Release()
				}
				b.ReportAllocs()
				b.ResetTimer()
				if way != "region" {
					run(h, 0, b.N)
					return
				}
				for first := 0; first < b.N; first += regionSpan {
					region := h.Enter()
					run(h, first, min(first+regionSpan, b.N))
					region.Leave()
				}
			})
		}
	}
}

// BenchmarkSetSearch looks for the last of 100 keys, and so visits them all.
func BenchmarkSetSearch(b *testing.B) {
	const size, last = 100, 99
	b.Run("collector", func(b *testing.B) {
		l := newCollectedList(size)
		b.ReportAllocs()
		b.ResetTimer()
		for range b.N {
			if !l.Contains(last) {
				b.Fatal("key not found")
			}
		}
	})
	benchmarkSchemes(b, func(b *testing.B, d *reclaim.Domain) workload {
		s := lockfree.NewSet[int](d)
		for key := range size {
			s.Add(key)
		}
		return func(h *reclaim.Handle, first, end int) {
			for range end - first {
				if h == nil && !s.Contains(last) || h != nil && !s.On(h).Contains(last) {
					b.Fatal("key not found")
				}
			}
		}
	})
}

// BenchmarkQueue enqueues and dequeues by turns. Each counts as an operation.
func BenchmarkQueue(b *testing.B) {
	b.Run("collector", func(b *testing.B) {
		q := newCollectedQueue()
		b.ReportAllocs()
		for i := range b.N {
			if i%2 == 0 {
				q.Enqueue(i)
			} else {
				q.Dequeue()
			}
		}
	})
	benchmarkSchemes(b, func(_ *testing.B, d *reclaim.Domain) workload {
		q := lockfree.NewQueue[int](d)
		return func(h *reclaim.Handle, first, end int) {
			for i := first; i < end; i++ {
				switch enqueue := i%2 == 0; {
				case h == nil && enqueue:
					q.Enqueue(i)
				case h == nil:
					q.Dequeue()
				case enqueue:
					q.On(h).Enqueue(i)
				default:
					q.On(h).Dequeue()
				}
			}
		}
	})
}

const mapSize = 1 << 12

func filledMap(d *reclaim.Domain) *lockfree.Map[int, int] {
	m := lockfree.NewMap[int, int](d)
	for range 2 { // the second pass makes the buckets that growth left for first use
		for key := range mapSize {
			m.Store(key, key)
		}
	}
	return m
}

func BenchmarkMapLoad(b *testing.B) {
	benchmarkSchemes(b, func(_ *testing.B, d *reclaim.Domain) workload {
		m := filledMap(d)
		return func(h *reclaim.Handle, first, end int) {
			for i := first; i < end; i++ {
				if h == nil {
					m.Load(i % mapSize)
				} else {
					m.On(h).Load(i % mapSize)
				}
			}
		}
	})
}

// BenchmarkMapStore replaces values, so each operation retires a node.
func BenchmarkMapStore(b *testing.B) {
	benchmarkSchemes(b, func(_ *testing.B, d *reclaim.Domain) workload {
		m := filledMap(d)
		return func(h *reclaim.Handle, first, end int) {
			for i := first; i < end; i++ {
				if h == nil {
					m.Store(i%mapSize, i)
				} else {
					m.On(h).Store(i%mapSize, i)
				}
			}
		}
	})
}
