package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"time"

	"github.com/reclaim/reclaim"
)

// opsPerRegion is how many operations of Queue and List share one region.
const opsPerRegion = 100

// A workload knows no scheme: it gets a domain, and runs on whatever that uses.
type workload interface {
	// round does one batch of operations. All workers call it at once.
	round(w *worker)
	// check verifies the results once the workers have ended.
	check() (census, error)
}

type setUpFunc func(d *reclaim.Domain, workers int) workload

// A census is a workload's own count of nodes, made without Stats.
type census struct {
	live int64
	// The bounds differ if the workload cannot see every allocation.
	minAllocated, maxAllocated int64
}

// A worker is the state of one goroutine.
type worker struct {
	id     int
	domain *reclaim.Domain
	handle *reclaim.Handle
	rand   *rand.Rand
	ops    int64
	peak   int64
}

// did counts operations, and samples the garbage every thousand. A workload calls
// it before it lets go of its nodes, when the garbage is at its highest.
func (w *worker) did(ops int64) {
	w.ops += ops
	if w.ops%1000 < ops {
		w.peak = max(w.peak, w.domain.Stats().Pending)
	}
}

type config struct {
	goroutines int
	// Each goroutine works for duration, and does at least minRounds rounds.
	duration  time.Duration
	minRounds int
}

type result struct {
	nsPerOp         float64
	reclaimed, peak int64
}

// measure runs one workload on one scheme, in a domain of its own.
func measure(scheme reclaim.Scheme, setUp setUpFunc, c config) (result, error) {
	d := reclaim.NewDomain(scheme)
	load := setUp(d, c.goroutines)
	runtime.GC() // so that this run does not pay for the last one

	workers := make([]*worker, c.goroutines)
	start := time.Now()
	var wg sync.WaitGroup
	for id := range workers {
		wg.Go(func() {
			w := &worker{id: id, domain: d, rand: rand.New(rand.NewPCG(1, uint64(id)))}
			if _, plain := load.(*plainLoad); !plain {
				w.handle = d.Handle()
				defer w.handle.Release()
			}
			workers[id] = w
			for n := 0; n < c.minRounds || time.Since(start) < c.duration; n++ {
				load.round(w)
			}
		})
	}
	wg.Wait()
	elapsed := time.Since(start)

	r := result{reclaimed: d.Stats().Freed}
	var ops int64
	for _, w := range workers {
		ops += w.ops
		r.peak = max(r.peak, w.peak)
	}
	r.nsPerOp = float64(elapsed) / float64(ops)

	counted, err := load.check()
	defer runtime.KeepAlive(load) // or the collector could close its container before the audit
	return r, errors.Join(err, audit(d, counted), d.Close())
}

// audit drains the domain, and compares its figures with the workload's.
func audit(d *reclaim.Domain, c census) error {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	if err := d.Drain(ctx); err != nil {
		return err
	}
	s := d.Stats()
	switch total := s.Live + s.Freed; {
	case s.Pending != 0:
		return fmt.Errorf("%d nodes are pending after Drain", s.Pending)
	case s.Live != c.live:
		return fmt.Errorf("%d nodes are live, want %d", s.Live, c.live)
	case total < c.minAllocated || total > c.maxAllocated:
		return fmt.Errorf("%d nodes are live or freed, want %d to %d", total, c.minAllocated, c.maxAllocated)
	}
	return nil
}
