//go:build reclaimsim

package main

import (
	"math"

	"github.com/reclaim/reclaim/bench/internal/simulation"
	"github.com/reclaim/reclaim/internal/base/sim"
	"github.com/reclaim/reclaim/reclaimtest"
)

// A trial gives the size of a count of cache-line transfers.
type trial struct {
	threads int
	calls   int // of each thread
	sources bool
}

// warmUp is how many calls of each thread are not counted. It is enough for a handle to
// earn a lease, and for its first garbage to come back.
const warmUp = 260

// A workload is the shared state of a trial.
type workload interface {
	// batch makes simulation.RegionSpan calls as the given thread, and yields in and after each.
	batch(thread int)
	freed() int64
	end()
}

// count runs the threads in turn, and counts while all of them are past their warm-up.
func (t trial) count(result simulation.Traffic, start func(*reclaimtest.Sim) workload) (simulation.Traffic, error) {
	var lines simulation.Lines
	var causes sources
	counting := false
	config := reclaimtest.Config{Replay: "-", Reuse: true, MaxSteps: math.MaxInt}
	_, err := reclaimtest.Explore(config, func(s *reclaimtest.Sim) {
		sim.Watch(t.threads, func(thread int, address uintptr, write bool) {
			if lines.Touch(thread, address, write) && counting {
				if result.Transfers++; t.sources {
					causes.add(write)
				}
			}
		})
		w := start(s)
		begin := barrier(s, t.threads, func() { result.Freed = -w.freed(); counting = true })
		finish := barrier(s, t.threads, func() { counting = false; result.Freed += w.freed() })
		for thread := range t.threads {
			s.Go(func() {
				for range warmUp / simulation.RegionSpan {
					w.batch(thread)
				}
				begin()
				for range t.calls / simulation.RegionSpan {
					w.batch(thread)
					result.Calls += simulation.RegionSpan
				}
				finish()
			})
		}
		s.Wait()
		w.end()
	})
	result.Threads = t.threads
	causes.print(result)
	return result, err
}

// barrier returns a function that waits until so many threads have called it. The last one calls f.
func barrier(s *reclaimtest.Sim, threads int, f func()) func() {
	open := false
	return func() {
		if threads--; threads == 0 {
			f()
			open = true
		}
		for !open {
			s.Yield()
		}
	}
}
