package contract

import (
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/testkit/schemes"
)

func benchmarkEach(b *testing.B, benchmark func(*testing.B, *fixture)) {
	for _, s := range schemes.All {
		b.Run(s.Name, func(b *testing.B) {
			d := reclaim.NewDomain(s.Default)
			benchmark(b, &fixture{Domain: d, nodes: reclaim.NewArena[node](d)})
			require.NoError(b, d.Close())
		})
	}
}

// BenchmarkHandle borrows and releases a handle, beside a sync.Pool get and put.
func BenchmarkHandle(b *testing.B) {
	b.Run("sync.Pool", func(b *testing.B) {
		pool := sync.Pool{New: func() any { return new(int) }}
		for range b.N {
			pool.Put(pool.Get())
		}
	})
	benchmarkEach(b, func(b *testing.B, f *fixture) {
		for range b.N {
			f.Handle().Release()
		}
	})
}

// BenchmarkAfterBurst times an update, with its borrow, before and after 50,000
// handles were held at once.
func BenchmarkAfterBurst(b *testing.B) {
	benchmarkEach(b, func(b *testing.B, f *fixture) {
		var root reclaim.ConcurrentPtr[node]
		cost := func(n int) float64 {
			start := time.Now()
			for range n {
				h := f.Handle()
				f.replace(h, &root)
				h.Release()
			}
			return float64(time.Since(start)) / float64(n)
		}
		const warmUp = 20_000
		cost(warmUp)
		before := cost(b.N)

		b.StopTimer()
		f.burst(50_000)
		b.StartTimer()
		after := cost(b.N)

		b.ReportMetric(after, "ns/op")
		b.ReportMetric(before, "ns/op-before")
		b.ReportMetric(after/before, "after/before")
	})
}
