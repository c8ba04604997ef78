package main

import (
	"runtime"
	"slices"
	"time"
)

// A preset says how long and how large the experiments are.
type preset struct {
	// duration is that of one timing, and rounds how often each is taken.
	duration time.Duration
	rounds   int
	// goroutines are the counts for the experiment "threads", and peerThreads
	// those for "xenium".
	goroutines, peerThreads []int
	// trial is the duration of one of the five trials in "unreclaimed".
	trial time.Duration
	// longRounds is rounds for "unreclaimed", "service" and "growth".
	longRounds int

	// entries is the size of the service's map, and the largest in "growth".
	entries uint64
	// Each contender serves for the duration serve, and then on until it has
	// been through so many collections.
	serve       time.Duration
	collections uint32
	syncMap     bool

	// cacheBytes is the capacity in "cache", and cacheTiming the duration of a timing there.
	cacheBytes  int64
	cacheTiming time.Duration
	// cacheRounds is for the data that the targets are set on.
	cacheRounds int
	// cacheTenfold are the contenders that also get ten times the capacity, which is slow to fill.
	cacheTenfold []string

	// simulatedOperations are shared by all threads, and simulatedCalls are those of each.
	simulatedThreads, simulatedOperations, simulatedCalls int

	counted countPlan
}

var presets = map[string]preset{
	"smoke": {
		duration: 2 * time.Millisecond, rounds: 1, goroutines: []int{1, 2, 8}, peerThreads: []int{1, 2},
		trial: 10 * time.Millisecond, longRounds: 1,
		entries: 100_000, serve: 50 * time.Millisecond, collections: 1, syncMap: true,
		cacheBytes: 4 << 20, cacheTiming: 5 * time.Millisecond, cacheRounds: 1, cacheTenfold: []string{"hazard", "fastcache"},
		simulatedThreads: 8, simulatedOperations: 1000, simulatedCalls: 40,
		counted: countPlan{schemes: 1, operations: 2, short: 10, long: 500},
	},
	"quick": {
		duration: 35 * time.Millisecond, rounds: 3, goroutines: counts(1, 2, runtime.GOMAXPROCS(0), crowd()), peerThreads: []int{1, 2},
		trial: 150 * time.Millisecond, longRounds: 1,
		entries: 8_000_000, serve: 2 * time.Second, collections: 4,
		cacheBytes: 256 << 20, cacheTiming: 500 * time.Millisecond, cacheRounds: 9, cacheTenfold: []string{"hazard", "fastcache"},
		simulatedThreads: 512, simulatedOperations: 25_000, simulatedCalls: 1280,
		counted: countPlan{short: 500, long: 2500},
	},
	"full": {
		duration: 8 * time.Second, rounds: 30, goroutines: doublings(4 * crowd()), peerThreads: []int{1, 2},
		trial: 8 * time.Second, longRounds: 20,
		entries: 8_000_000, serve: 8 * time.Second, collections: 10, syncMap: true,
		cacheBytes: 256 << 20, cacheTiming: 8 * time.Second, cacheRounds: 30, cacheTenfold: cacheContenders,
		simulatedThreads: 512, simulatedOperations: 2_000_000, simulatedCalls: 12_800,
		counted: countPlan{short: 1000, long: 6000},
	},
}

// crowd is far more goroutines than processors.
func crowd() int { return 8 * runtime.GOMAXPROCS(0) }

func counts(list ...int) []int { return slices.Compact(slices.Sorted(slices.Values(list))) }

func doublings(most int) []int {
	list := []int{runtime.GOMAXPROCS(0), most}
	for n := 1; n < most; n *= 2 {
		list = append(list, n)
	}
	return counts(list...)
}
