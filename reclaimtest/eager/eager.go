// Package eager explores a lock-free structure under a set of schemes that free each node as
// early as they can. One scheme is not enough, since each hides mistakes that another shows.
//
// Like [reclaimtest.Explore], on which it is built, it needs -tags reclaimsim.
package eager

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/hazard"
	"github.com/reclaim/reclaim/hazardera"
	"github.com/reclaim/reclaim/lfrc"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/stampit"
)

// A round is one search of Explore.
type round struct {
	name   string
	scheme reclaim.Scheme
	reuse  bool
}

// rounds has a scheme for each kind of protection, set to free as early as it can.
func rounds() []round {
	byAddress := hazard.New(hazard.WithScanThreshold(1))
	return []round{
		{name: "hazard", scheme: byAddress},
		{name: "stampit", scheme: stampit.New(stampit.WithoutLeases(), stampit.WithShareThreshold(1), stampit.WithSweepThreshold(1))},
		{name: "lfrc", scheme: lfrc.New()},
		{name: "hazardera", scheme: hazardera.New(hazardera.WithScanThreshold(1))},
		{name: "hazard+reuse", scheme: byAddress, reuse: true},
	}
}

// Explore is [reclaimtest.Explore] under one scheme for each kind of [reclaim.Protection]:
// hazard pointers, Stamp-it without leases, reference counts and hazard eras. A last search
// under hazard pointers sets Reuse in the config, to look for ABA.
//
// test is given a new domain of the scheme, as from [reclaimtest.Sim.Domain]. The result counts
// the schedules of all searches. A *[reclaimtest.Failure] names its scheme in its Cause and in
// its Schedule, which is for a Replay by this function.
//
// A budget is for all the searches together. Each gets an equal part of what the earlier ones
// have left, and at least one schedule.
func Explore(config reclaimtest.Config, test func(*reclaimtest.Sim, *reclaim.Domain)) (schedules int, err error) {
	if test == nil {
		return 0, errors.New("eager.Explore: nil test")
	}
	all, err := chooseRounds(&config)
	if err != nil {
		return 0, err
	}
	var cutShort []error
	began := time.Now()
	for i, r := range all {
		part := share(config, schedules, time.Since(began), len(all)-i)
		part.Reuse = part.Reuse || r.reuse
		part.Name = strings.TrimSpace(fmt.Sprintf("%s under %s (search %d of %d)", config.Name, r.name, i+1, len(all)))
		n, err := reclaimtest.Explore(part, func(s *reclaimtest.Sim) { test(s, s.Domain(r.scheme)) })
		schedules += n
		if f, failed := errors.AsType[*reclaimtest.Failure](err); failed {
			f.Cause, f.Schedule = "under "+r.name+", "+f.Cause, r.name+"/"+f.Schedule
			return schedules, f
		} else if errors.Is(err, reclaimtest.ErrCutShort) {
			cutShort = append(cutShort, fmt.Errorf("under %s, %w", r.name, err))
		} else if err != nil {
			return schedules, err
		}
	}
	return schedules, errors.Join(cutShort...)
}

// chooseRounds returns the searches that c asks for, and takes the scheme's name off c.Replay.
func chooseRounds(c *reclaimtest.Config) ([]round, error) {
	all := rounds()
	if c.Replay == "" {
		// With Reuse in every search, the last would repeat the first.
		return slices.DeleteFunc(all, func(r round) bool { return r.reuse && c.Reuse }), nil
	}
	name, schedule, _ := strings.Cut(c.Replay, "/")
	i := slices.IndexFunc(all, func(r round) bool { return r.name == name })
	if i < 0 || schedule == "" {
		return nil, fmt.Errorf(`eager.Explore: %q is not a schedule: want the text from a failure, such as "hazard/0:1,17:1"`, c.Replay)
	}
	c.Replay = schedule
	return all[i : i+1], nil
}

// share returns c with the budget for one of so many searches that are left.
func share(c reclaimtest.Config, spentSchedules int, spentTime time.Duration, searches int) reclaimtest.Config {
	if c.MaxSchedules > 0 {
		c.MaxSchedules = max(1, (c.MaxSchedules-spentSchedules)/searches)
	}
	if c.MaxTime > 0 {
		c.MaxTime = max(1, (c.MaxTime-spentTime)/time.Duration(searches))
	}
	return c
}
