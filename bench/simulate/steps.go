//go:build reclaimsim

package main

import (
	"math"
	"math/rand/v2"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bench/internal/schemes"
	"github.com/reclaim/reclaim/bench/internal/simulation"
	"github.com/reclaim/reclaim/reclaimtest"
)

func countSteps(mode simulation.Mode, named schemes.Named, threads, operations int) (simulation.Count, error) {
	config := reclaimtest.Config{Random: 1, Reuse: true, MaxSteps: math.MaxInt}
	if mode.Random {
		// The first schedule only tells the explorer over how many steps to
		// spread the preemptions. The second is the one counted.
		config.Random, config.Preemptions = 2, operations/simulation.RegionSpan
	}
	scheme := schemes.AsInThePaper([]schemes.Named{named})[0].Default
	if mode.Eager {
		scheme = named.Eager
	}
	var w *world
	_, err := reclaimtest.Explore(config, func(s *reclaimtest.Sim) {
		// With membarrier the thresholds are not the paper's, and vary by system.
		d := s.Domain(scheme, reclaim.WithPortableFences())
		w = &world{
			Count: simulation.Count{Mode: mode.Name, Scheme: named.Name, Threads: threads},
			sim:   s, domain: d, nodes: reclaim.NewArena[uint64](d),
			spans: rand.New(rand.NewPCG(1, 1)), turns: !mode.Random, operations: operations,
		}
		for range threads {
			s.Go(w.thread)
		}
		s.Wait()
		h := d.Handle()
		w.nodes.Retire(h, w.root.Load())
		h.Release()
	})
	return w.Count, err
}

// A world is one run. Its threads never run at once, so plain fields serve, and
// cost no steps.
type world struct {
	simulation.Count
	sim        *reclaimtest.Sim
	domain     *reclaim.Domain
	nodes      *reclaim.Arena[uint64]
	root       reclaim.ConcurrentPtr[uint64]
	spans      *rand.Rand
	turns      bool
	operations int
	arrivals   int
	measured   bool
}

// thread counts only while all threads hold their handles, which leaves out the
// first borrow and whatever a release or the final Drain does.
func (w *world) thread() {
	h := w.domain.Handle()
	defer h.Release()
	w.nodes.Guard(h).Release()
	for w.arrivals++; w.arrivals < w.Threads; {
		w.sim.Yield()
	}
	start := w.sim.Steps()
	for w.Retired < w.operations {
		w.region(h)
	}
	w.Steps += w.sim.Steps() - start
	if w.arrivals++; w.arrivals == 2*w.Threads {
		w.Freed, w.measured = w.domain.Stats().Freed, true
	}
	for !w.measured {
		w.sim.Yield()
	}
}

// region reads and replaces the root a few times. A swap cannot fail, so all
// growth in the count is the scheme's. Spans vary, or threads would move in step.
func (w *world) region(h *reclaim.Handle) {
	region := h.Enter()
	for range simulation.RegionSpan/2 + w.spans.IntN(simulation.RegionSpan+1) {
		g := w.nodes.Guard(h)
		g.Acquire(&w.root)
		w.nodes.Retire(h, w.root.Swap(w.nodes.New(h)))
		g.Release()
		w.Retired++
		if w.turns {
			w.sim.Yield()
			w.Steps-- // the explorer counts a yield as a step
		}
	}
	region.Leave()
	w.Regions++
}
