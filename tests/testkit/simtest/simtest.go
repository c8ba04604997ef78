//go:build reclaimsim

// Package simtest runs the library's own explorations at one of three depths:
// under -short, by default, and with RECLAIM_DEEP=1 in the environment.
package simtest

import (
	"os"
	"testing"

	"github.com/reclaim/reclaim/reclaimtest"
)

// Bounds is the number of preemptions of the exhaustive search at each depth.
type Bounds struct{ Short, Default, Deep int }

const randomPreemptions = 5

// Run explores test exhaustively, and then at random with more preemptions.
func Run(t *testing.T, config reclaimtest.Config, bounds Bounds, test func(*reclaimtest.Sim)) {
	t.Helper()
	random := config
	random.Seed, random.Preemptions = 1, randomPreemptions
	switch {
	case testing.Short():
		config.Preemptions, random.Random = bounds.Short, 50
	case os.Getenv("RECLAIM_DEEP") == "":
		config.Preemptions, random.Random = bounds.Default, 500
	default:
		config.Preemptions, random.Random = bounds.Deep, 5000
	}
	exhaustive, err := reclaimtest.Explore(config, test)
	if err == nil {
		_, err = reclaimtest.Explore(random, test)
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Logf("explored: %d preemptions, %d schedules, and %d at random", config.Preemptions, exhaustive, random.Random)
}
