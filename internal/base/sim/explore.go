package sim

import (
	"cmp"
	"math/rand/v2"
)

// Config is described by reclaimtest.Config, which has the same fields.
type Config struct {
	Preemptions int
	Random      int
	Seed        uint64
	Replay      string
	Freeze      bool
	Timers      bool
	Reuse       bool
	MaxSteps    int
}

// Failure is a schedule under which the test failed.
type Failure struct {
	Cause    string
	Schedule string
	Trace    string
}

// Explore runs body under each schedule that config asks for, up to the first
// failure, and returns how many it ran.
func Explore(config Config, body func()) (schedules int, failure *Failure, err error) {
	world.Lock()
	defer world.Unlock()

	var last *run
	passes := func(s strategy) bool {
		schedules++
		last = &run{config: config, strategy: s}
		last.execute(body)
		return last.failure == ""
	}
	switch {
	case config.Replay != "":
		s, err := parseSchedule(config.Replay)
		if err != nil {
			return 0, nil, err
		}
		passes(s)
	case config.Random > 0:
		random := rand.New(rand.NewPCG(config.Seed, 0))
		for length := 1; schedules < config.Random; {
			p := newPCT(random, config.Preemptions, length)
			if !passes(p) {
				break
			}
			length = max(length, p.points)
		}
	default:
		search := func() bool {
			for e := new(exhaustive); passes(e); {
				if !e.advance() {
					return true
				}
			}
			return false
		}
		// A failure is easiest to read with the fewest preemptions.
		for found := !search(); found && config.Preemptions > 0; {
			failed := last
			if config.Preemptions--; search() {
				last, found = failed, false
			}
		}
	}
	if last.failure == "" {
		return schedules, nil, nil
	}

	// Recording callers is slow, so only this second run does it.
	again := &run{config: config, strategy: last.schedule, trace: new(trace)}
	again.execute(body)
	return schedules, &Failure{cmp.Or(again.failure, last.failure), last.schedule.String(), again.trace.String()}, nil
}
