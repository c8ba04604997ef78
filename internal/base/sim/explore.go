package sim

import (
	"cmp"
	"math/rand/v2"
	"time"
)

// Config is described by reclaimtest.Config, but for Progress.
type Config struct {
	Preemptions  int
	Random       int
	Seed         uint64
	Replay       string
	Freeze       bool
	Timers       bool
	Reuse        bool
	MaxSteps     int
	MaxSchedules int
	MaxTime      time.Duration
	// Progress, unless it is nil, is called after each schedule that passes, with their number
	// and the present bound on preemptions.
	Progress func(schedules, preemptions int)
}

// Failure is a schedule under which the test failed.
type Failure struct {
	Cause    string
	Schedule string
	Trace    string
}

// Result is the outcome of an exploration.
type Result struct {
	Schedules int
	Failure   *Failure // or nil
	// CutShort says that the budget ran out first. All schedules with fewer preemptions than
	// Reached have then passed.
	CutShort bool
	Reached  int
}

// An exploration is one call of Explore.
type exploration struct {
	Result
	config Config
	body   func()
	began  time.Time
	failed *run // or nil
}

// Explore runs body under each schedule that config asks for, up to the first failure.
func Explore(config Config, body func()) (Result, error) {
	world.Lock()
	defer world.Unlock()

	e := &exploration{config: config, body: body, began: time.Now()}
	switch {
	case config.Replay != "":
		s, err := parseSchedule(config.Replay)
		if err != nil {
			return Result{}, err
		}
		e.passes(s)
	case config.Random > 0:
		e.sample()
	case config.MaxSchedules > 0 || config.MaxTime > 0:
		// Bugs that need few preemptions are the likeliest, so a budget goes to those first.
		for e.search(e.Reached) && e.Reached < config.Preemptions {
			e.Reached++
		}
	default:
		// A failure is easiest to read with the fewest preemptions.
		for bound := config.Preemptions; bound >= 0 && !e.search(bound); {
			bound--
		}
	}
	if e.failed != nil {
		// Recording callers is slow, so only this second run does it.
		again := &run{config: config, strategy: e.failed.schedule, trace: new(trace)}
		again.execute(body)
		e.Failure = &Failure{cmp.Or(again.failure, e.failed.failure), e.failed.schedule.String(), again.trace.String()}
	}
	return e.Result, nil
}

// search reports whether all schedules with at most so many preemptions have passed.
func (e *exploration) search(preemptions int) bool {
	e.config.Preemptions = preemptions
	for tree := new(exhaustive); e.passes(tree); {
		if !tree.advance() {
			return true
		}
	}
	return false
}

func (e *exploration) sample() {
	random := rand.New(rand.NewPCG(e.config.Seed, 0))
	for length := 1; e.Schedules < e.config.Random; {
		p := newPCT(random, e.config.Preemptions, length)
		if !e.passes(p) {
			return
		}
		length = max(length, p.points)
	}
}

// passes runs one schedule, unless the budget is spent. The first always runs.
func (e *exploration) passes(s strategy) bool {
	c := &e.config
	if e.Schedules > 0 && (e.Schedules == c.MaxSchedules || c.MaxTime > 0 && time.Since(e.began) >= c.MaxTime) {
		e.CutShort = true
		return false
	}
	e.Schedules++
	r := &run{config: *c, strategy: s}
	if r.execute(e.body); r.failure != "" {
		e.failed = r
		return false
	}
	if c.Progress != nil {
		c.Progress(e.Schedules, c.Preemptions)
	}
	return true
}
