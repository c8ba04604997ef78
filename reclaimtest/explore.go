package reclaimtest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/base/sim"
)

// Config says which schedules [Explore] tries. The zero Config tries every order
// of whole threads, and no preemption.
type Config struct {
	// Preemptions is the most times that one schedule stops a thread which could
	// go on. Most bugs need one or two. Each more multiplies an exhaustive search
	// by about the number of steps in the test.
	Preemptions int
	// Random, if positive, replaces the exhaustive search by that many schedules
	// of probabilistic concurrency testing (PCT), drawn from Seed.
	Random int
	Seed   uint64
	// Replay, if set, runs only the schedule from a [Failure]. Freeze, Timers and
	// Reuse must be as they were.
	Replay string

	// Freeze checks lock-freedom. On top of the preemptions, any one thread is
	// stopped at any step, and the others must finish without it.
	Freeze bool
	// Timers lets an armed timer of a domain fire at any moment, as one more
	// thread. Otherwise timers never fire.
	Timers bool
	// Reuse hands freed slots out again at once, so that ABA can happen.
	// Otherwise they stay poisoned, so that a late Get or use of a link is seen.
	Reuse bool
	// MaxSteps is how many steps make a schedule a livelock. The default is 100,000.
	MaxSteps int
}

// Failure is the error of a schedule under which the test failed.
type Failure struct {
	// Cause says what went wrong, and on which thread.
	Cause string
	// Trace shows the last steps, with file and line.
	Trace string
	// Schedule repeats the failure, as [Config.Replay].
	Schedule string
}

// Error returns the whole report.
func (f *Failure) Error() string {
	return fmt.Sprintf("%s\nlast steps:\n%s\nto replay, set Config.Replay to %q", f.Cause, f.Trace, f.Schedule)
}

// Explore runs test once for each schedule that config asks for, and returns how
// many it ran. At the first schedule that fails it stops, and returns a *[Failure].
// It needs -tags reclaimsim, and without that returns an error that says so.
//
// The test is thread 0 and starts others with [Sim.Go]. One thread runs at a time,
// and the explorer may switch before each atomic operation of the library, of a
// [reclaim.ConcurrentPtr] or of a [reclaim.Word]. A schedule fails on a panic, on
// [Sim.Failf], on whatever the checked build detects, on a leak, and on livelock.
//
// To check a structure's guards, use hazard.WithScanThreshold(1) or package lfrc, once
// without [Config.Reuse] and once with it. A pass under another scheme says little.
//
// The test must make all its state anew and do the same each time: no clock, random
// number or map order may steer it. Its threads must not block on channels or locks,
// or start goroutines. No other goroutine may use the library meanwhile, so do not
// call Explore from a parallel test.
func Explore(config Config, test func(*Sim)) (schedules int, err error) {
	switch {
	case !sim.Enabled:
		return 0, errors.New("reclaimtest.Explore: the explorer needs -tags reclaimsim")
	case test == nil:
		return 0, errors.New("reclaimtest.Explore: nil test")
	case config.Preemptions < 0 || config.Random < 0 || config.MaxSteps < 0:
		return 0, errors.New("reclaimtest.Explore: Preemptions, Random and MaxSteps must be at least 0")
	}
	config.MaxSteps = cmp.Or(config.MaxSteps, 100_000)
	schedules, failure, err := sim.Explore(sim.Config(config), func() {
		s := new(Sim)
		test(s)
		s.finish()
	})
	if failure != nil {
		err = &Failure{Cause: failure.Cause, Trace: failure.Trace, Schedule: failure.Schedule}
	}
	return schedules, err
}

// Sim is one run of an explored test.
type Sim struct {
	domains []*reclaim.Domain
	threads []func()
}

// Domain returns a new domain, which is checked for leaks at the end of the run: by
// then every handle must be released, and every node retired or freed.
func (s *Sim) Domain(scheme reclaim.Scheme, opts ...reclaim.Option) *reclaim.Domain {
	d := reclaim.NewDomain(scheme, opts...)
	s.domains = append(s.domains, d)
	return d
}

// Go adds a thread, which starts at the next Wait. Only thread 0 calls it.
func (s *Sim) Go(f func()) { s.threads = append(s.threads, f) }

// Wait runs the added threads, and returns when they and all timers have ended. Only
// thread 0 calls it.
func (s *Sim) Wait() {
	for _, f := range s.threads {
		sim.Go(f)
	}
	s.threads = nil
	sim.Wait()
}

// Yield lets the next thread run. A loop that waits for another thread must call it.
func (s *Sim) Yield() { sim.Yield() }

// Steps returns how many atomic operations the calling thread has done.
func (s *Sim) Steps() int { return sim.Steps() }

// Failf ends the run with a failure.
func (s *Sim) Failf(format string, args ...any) { sim.Fail(fmt.Sprintf(format, args...)) }

func (s *Sim) finish() {
	s.Wait()
	for _, d := range s.domains {
		if stats := d.Stats(); stats.Handles == 0 && stats.Pending > 0 {
			// A scheme that keeps a node for ever shows as livelock here.
			if err := d.Drain(context.Background()); err != nil {
				s.Failf("leak: %v", err)
			}
		}
		if err := d.Leaks(); err != nil {
			s.Failf("%s", strings.TrimPrefix(err.Error(), "reclaim: "))
		}
		if err := d.Close(); err != nil {
			s.Failf("leak: %v", err)
		}
	}
}
