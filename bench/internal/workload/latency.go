package workload

import (
	"sync"
	"time"

	"github.com/reclaim/reclaim/bench/internal/report"
)

// MaxThinking is the most work that a goroutine does between two timed calls.
const MaxThinking = 200 * time.Nanosecond

// Latencies has the durations of single calls.
type Latencies struct {
	report.Histogram
	Calls int64
	Total time.Duration
}

// TimeCalls has each goroutine call the functions in turn, and times every call.
// In between it spins for a random time of up to [MaxThinking]. A reading of the
// clock is part of each duration.
func TimeCalls(goroutines int, duration time.Duration, calls ...func()) *Latencies {
	var mu sync.Mutex
	all, spinsPerPause := new(Latencies), calibrate()
	body := func(w *Worker) {
		own, origin := new(Latencies), time.Now()
		for r := w.Random; w.Next(); {
			for i := range Batch {
				r = r.Next()
				w.sum += think(r.Key(spinsPerPause))
				start := time.Since(origin)
				calls[i%len(calls)]()
				took := time.Since(origin) - start
				own.Add(took)
				own.Total += took
			}
		}
		mu.Lock()
		defer mu.Unlock()
		all.Merge(&own.Histogram)
		all.Total += own.Total
	}
	Run(body, goroutines, duration/WarmUpShare)
	*all = Latencies{}
	all.Calls = Run(body, goroutines, duration).Operations
	return all
}

//go:noinline
func think(spins uint64) uint64 {
	r := Random(spins | 1)
	for range spins {
		r = r.Next()
	}
	return uint64(r)
}

// calibrate returns how many spins of think take MaxThinking.
func calibrate() uint64 {
	const spins = 100_000
	least := time.Hour
	for range 5 {
		if start := time.Now(); think(spins) != 0 { // as it always is
			least = min(least, time.Since(start))
		}
	}
	return uint64(spins * MaxThinking / max(least, 1))
}
