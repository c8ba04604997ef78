package main

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/reclaim/reclaim/tools/mutate/mutant"
)

// The fates of a mutant.
const (
	killed    = "killed"
	survived  = "survived"
	undecided = "undecided" // not all of its tests were run
)

// A result is what is known of one mutant.
type result struct {
	Function string   // the digest of the function that this holds for
	Killer   string   // the last test that failed, which is tried first if it must be again
	Failed   string   // its version, if it did so on this function
	Passed   []string // versions of tests
}

// try runs the tests that reach a mutant and have not passed yet, until one fails or they
// have used so much processor time.
func (b *bench) try(m mutation, r *result, tests []*test, patience time.Duration) (fate string, err error) {
	if slices.ContainsFunc(tests, func(t *test) bool { return t.version() == r.Failed }) {
		return killed, nil
	}
	tests = slices.DeleteFunc(tests, func(t *test) bool { return slices.Contains(r.Passed, t.version()) })
	for spent := time.Duration(0); len(tests) > 0; {
		if spent >= patience {
			return undecided, nil
		}
		var batch []*test
		batch, tests = nextBatch(tests, min(spent/2+20*time.Millisecond, 2*time.Second))
		killer, cpu, err := b.firstFailure(m, batch)
		if err != nil {
			return "", err
		}
		if spent += cpu; killer != nil {
			r.Killer, r.Failed, r.Passed = killer.String(), killer.version(), nil
			return killed, nil
		}
		for _, t := range batch {
			r.Passed = append(r.Passed, t.version())
		}
	}
	return survived, nil
}

// nextBatch takes the first test, and more of its suite for about so much time.
func nextBatch(tests []*test, room time.Duration) (batch, rest []*test) {
	for i, t := range tests {
		if cost := max(t.CPU, t.Wall); i == 0 || t.suite == tests[0].suite && cost <= room {
			batch, room = append(batch, t), room-cost
		} else {
			rest = append(rest, t)
		}
	}
	return batch, rest
}

var started = regexp.MustCompile(`(?m)^=== RUN +(\S+)`)

// firstFailure returns the test of a batch that fails under a mutant, or nil.
func (b *bench) firstFailure(m mutation, batch []*test) (killer *test, cpu time.Duration, err error) {
	var usual, wall time.Duration
	for _, t := range batch {
		usual, wall = usual+t.CPU, wall+max(t.CPU, t.Wall)
	}
	env := fmt.Sprintf("%s=%d", mutant.EnvOn, m.id)
	o, err := b.run(batch, time.Second+5*usual, 3*time.Second+10*wall, env)
	if err == nil && strings.Contains(o.output, "test timed out") {
		// A busy machine can do that to any test, so it must happen twice.
		o, err = b.run(batch, time.Second+5*usual, 6*time.Second+20*wall, env)
	}
	if err != nil || o.passed {
		return nil, o.cpu, err
	}
	killer = batch[0]
	for _, match := range started.FindAllStringSubmatch(o.output, -1) {
		if i := slices.IndexFunc(batch, func(t *test) bool { return t.Name == match[1] }); i >= 0 {
			killer = batch[i]
		}
	}
	return killer, o.cpu, nil
}

// likeliestFirst returns the tests that reach a mutant. Before the others come those that
// are quick, those that have killed mutants, above all in the same file, and explorations
// if it takes a race to tell.
func likeliestFirst(m mutation, tests []*test, results map[string]*result) []*test {
	kills := map[string]float64{}
	for name, r := range results {
		switch {
		case name == m.name:
			kills[r.Killer] += 1e6
		case strings.HasPrefix(name, m.file):
			kills[r.Killer] += 5
		default:
			kills[r.Killer]++
		}
	}
	price := map[*test]float64{}
	var reaching []*test
	for _, t := range tests {
		if _, found := slices.BinarySearch(t.Reaches, m.id); found {
			reaching, price[t] = append(reaching, t), float64(max(t.CPU, t.Wall))/(1+kills[t.String()])
			if t.Tag == explorer && m.operator != condition {
				price[t] /= 10
			}
		}
	}
	slices.SortStableFunc(reaching, func(a, b *test) int { return cmp.Compare(price[a], price[b]) })
	return reaching
}
