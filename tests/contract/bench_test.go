package contract

import (
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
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

var kept []byte

// BenchmarkNewAndRetire times the life of a node on a held handle, beside that of a slice
// on the collector. A thousand are alive at any time, unless the name says otherwise.
func BenchmarkNewAndRetire(b *testing.B) {
	const noLimit, farLimit = 0, 1 << 30
	run := func(name string, limit int64, life func(*testing.B, *reclaim.Domain, *reclaim.Handle, []reclaim.ArenaOption)) {
		var opts []reclaim.ArenaOption
		if limit != noLimit {
			name, opts = name+"/limited", append(opts, reclaim.WithMaxBytes(limit))
		}
		for _, s := range schemes.All[:2] {
			b.Run(name+"/"+s.Name, func(b *testing.B) {
				d := reclaim.NewDomain(s.Default)
				h := d.Handle()
				life(b, d, h, opts)
				h.Release()
				require.NoError(b, d.Close())
			})
		}
	}
	flex := func(bytes, alive int) func(*testing.B, *reclaim.Domain, *reclaim.Handle, []reclaim.ArenaOption) {
		return func(b *testing.B, d *reclaim.Domain, h *reclaim.Handle, opts []reclaim.ArenaOption) {
			nodes, ring := reclaim.NewFlexArena[node](d, opts...), make([]reclaim.MarkedPtr[node], alive)
			for i := range ring {
				ring[i] = nodes.New(h, 0, bytes)
			}
			for i := 0; b.Loop(); i++ {
				if i == alive {
					i = 0
				}
				nodes.Retire(h, ring[i])
				ring[i] = nodes.New(h, 0, bytes)
			}
			b.ReportMetric(float64(nodes.ReservedBytes())/float64(alive), "B/node")
		}
	}
	for _, limit := range []int64{noLimit, farLimit} {
		run("fixed", limit, func(b *testing.B, d *reclaim.Domain, h *reclaim.Handle, opts []reclaim.ArenaOption) {
			nodes, ring := reclaim.NewArena[node](d, opts...), make([]reclaim.MarkedPtr[node], 1024)
			for i := 0; b.Loop(); i++ {
				nodes.Retire(h, ring[i&1023])
				ring[i&1023] = nodes.New(h)
			}
		})
		run("flex=16", limit, flex(16, 1024))
	}
	for _, bytes := range []int{256, 4096, 65536} {
		run(fmt.Sprint("flex=", bytes), noLimit, flex(bytes, 1024))
		b.Run(fmt.Sprint("make=", bytes), func(b *testing.B) {
			ring := make([][]byte, 1024)
			for i := range b.N {
				ring[i&1023] = make([]byte, bytes)
			}
			kept = ring[0]
		})
	}
	for _, alive := range []int{100_000, 1_000_000} {
		run(fmt.Sprint("flex=256/alive=", alive), noLimit, flex(256, alive))
	}
}
