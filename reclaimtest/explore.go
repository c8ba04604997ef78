package reclaimtest

import (
	"cmp"
	"errors"
	"fmt"
	"time"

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

	// MaxSchedules and MaxTime, if positive, are a budget. A search that spends it ends with
	// an error that wraps [ErrCutShort], and says how far it got. Under a budget an exhaustive
	// search tries no preemption first, then up to one, and so on, and each of these rounds
	// repeats the schedules of the one before.
	MaxSchedules int
	MaxTime      time.Duration
	// Name says in the lines of progress which search this is.
	Name string
}

// ErrCutShort is wrapped by the error of a search whose budget ran out. The schedules that it
// tried have passed, and nothing is known of the others.
var ErrCutShort = errors.New("reclaimtest: the search was cut short")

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
// and the explorer may switch before each atomic operation of the library, and both before
// and after each one of a [reclaim.ConcurrentPtr] or a [reclaim.Word]. A schedule fails on a
// panic, on [Sim.Failf], on whatever the checked build detects, on a leak, and on livelock.
// Under go test -v, a long search reports its progress every five seconds.
//
// No one scheme shows every mistake in a structure, so test one with package
// [github.com/reclaim/reclaim/reclaimtest/eager].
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
	case min(config.Preemptions, config.Random, config.MaxSteps, config.MaxSchedules) < 0 || config.MaxTime < 0:
		return 0, errors.New("reclaimtest.Explore: Preemptions, Random, MaxSteps, MaxSchedules and MaxTime must be at least 0")
	}
	return config.explore(test)
}

func (c Config) explore(test func(*Sim)) (schedules int, err error) {
	result, err := sim.Explore(sim.Config{
		Preemptions: c.Preemptions, Random: c.Random, Seed: c.Seed, Replay: c.Replay,
		Freeze: c.Freeze, Timers: c.Timers, Reuse: c.Reuse, MaxSteps: cmp.Or(c.MaxSteps, 100_000),
		MaxSchedules: c.MaxSchedules, MaxTime: c.MaxTime, Progress: signsOfLife(c.Name),
	}, func() {
		s := new(Sim)
		test(s)
		s.finish()
	})
	if f := result.Failure; f != nil {
		err = &Failure{Cause: f.Cause, Trace: f.Trace, Schedule: f.Schedule}
	} else if result.CutShort {
		err = fmt.Errorf("%w after %d schedules, which passed: %s", ErrCutShort, result.Schedules, c.coverage(result.Reached))
	}
	return result.Schedules, err
}

// coverage says what a search has shown that was cut short at a bound on preemptions.
func (c Config) coverage(reached int) string {
	switch {
	case c.Random > 0:
		return fmt.Sprintf("Random asks for %d", c.Random)
	case reached == 0:
		return "it is not complete even for Preemptions: 0"
	}
	return fmt.Sprintf("it is complete for Preemptions: %d, and not for %d", reached-1, reached)
}
