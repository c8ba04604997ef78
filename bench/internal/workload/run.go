// Package workload has the measured loops, and runs them against the clock.
//
// Each contender has a loop of its own, however much they look alike. Behind an
// interface, a closure or a type parameter every operation would pay an indirect
// call, which the C++ templates on the other side do not.
package workload

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/cpu"
)

const (
	// Batch is the number of operations between calls of [Worker.Next]. It is also
	// the span of a region, as in the paper.
	Batch = 100
	// ClockEvery is the number of batches between looks at the clock. It is prime,
	// so that samples fall on all phases of a longer cycle in the workload.
	ClockEvery = 13
	// WarmUpShare divides the duration of a timing to give that of its warm-up.
	WarmUpShare = 4
)

// Body is what each goroutine of a run does: a batch for as long as Next says so.
type Body func(w *Worker)

// Timing is the outcome of a run.
type Timing struct {
	Goroutines int
	Operations int64
	Elapsed    time.Duration
}

// PerOperation returns nanoseconds of one processor for an operation. Up to the
// number of processors that is the paper's measure: the sum of the threads' times
// over the sum of their operations. Beyond, it leaves out the wait for a processor.
func (t Timing) PerOperation() float64 {
	return float64(t.Elapsed) * float64(min(t.Goroutines, runtime.GOMAXPROCS(0))) / float64(t.Operations)
}

// Time warms body up, and then runs it for the duration.
func Time(body Body, goroutines int, duration time.Duration) Timing {
	Run(body, goroutines, duration/WarmUpShare)
	return Run(body, goroutines, duration)
}

// TimeBeside is Time on one goroutine, while a second runs another body.
func TimeBeside(body, other Body, duration time.Duration) Timing {
	var batches int64
	t := Time(func(w *Worker) {
		if w.Index > 0 {
			other(w)
			return
		}
		body(w)
		batches = w.batches
	}, 2, duration)
	return Timing{Goroutines: 1, Operations: max(1, batches) * Batch, Elapsed: t.Elapsed}
}

// Run runs body on so many goroutines for the duration.
func Run(body Body, goroutines int, duration time.Duration) Timing {
	return Sample(body, goroutines, duration, 1, func(int) {})
}

// Sample is like Run, and calls probe once for each of 0 to samples-1, evenly
// over the duration. The workers make the calls, since a sleeping goroutine wakes
// tens of milliseconds late when all processors are busy.
func Sample(body Body, goroutines int, duration time.Duration, samples int, probe func(i int)) Timing {
	r := &run{interval: duration / time.Duration(samples), samples: int64(samples), probe: probe}
	workers := make([]Worker, goroutines)
	begin := make(chan struct{})
	var group sync.WaitGroup
	for i := range workers {
		w := &workers[i]
		w.run, w.Index, w.Random = r, i, newRandom()
		group.Go(func() {
			<-begin
			body(w)
		})
	}
	r.start = time.Now()
	close(begin)
	group.Wait()
	t := Timing{Goroutines: goroutines, Elapsed: time.Since(r.start)}
	for i := range workers {
		t.Operations += workers[i].batches * Batch
	}
	return t
}

type run struct {
	start    time.Time
	interval time.Duration
	samples  int64
	probe    func(int)
	taken    atomic.Int64 // the run is over when it reaches samples
	_        cpu.CacheLinePad
}

// Worker is one goroutine of a run.
type Worker struct {
	// Index counts the workers of a run from 0.
	Index int
	// Random is a seeded generator, to copy into a local variable.
	Random  Random
	run     *run
	batches int64
	// sum takes what the loop has read, so that the compiler keeps the reads.
	sum uint64
	_   cpu.CacheLinePad
}

// Next reports whether to do another batch, and counts it.
func (w *Worker) Next() bool {
	r := w.run
	taken := r.taken.Load()
	if taken == r.samples {
		return false
	}
	w.batches++
	if w.batches%ClockEvery == 0 && time.Since(r.start) >= time.Duration(taken+1)*r.interval &&
		r.taken.CompareAndSwap(taken, taken+1) {
		r.probe(int(taken))
	}
	return true
}
