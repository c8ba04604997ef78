//go:build reclaimsim

// Simulate counts the shared-memory operations of each scheme under the schedule
// explorer, or its cache-line transfers, and prints a line of JSON for each count. The
// benchmark runs it with -tags reclaimsim, under which its own timings would mean nothing.
//
// To find the code that causes the transfers:
//
//	go run -tags reclaimsim ./simulate -transfers -sources -schemes hazard -threads 32
package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"os"

	"github.com/reclaim/reclaim/bench/internal/schemes"
	"github.com/reclaim/reclaim/bench/internal/simulation"
)

func main() {
	names := flag.String("schemes", "", "comma-separated schemes (default all)")
	most := flag.Int("threads", 512, "simulate 2, 8, 32 and so on up to this many threads")
	operations := flag.Int("operations", 100_000, "operations in a count of steps, over all threads")
	transfers := flag.Bool("transfers", false, "count cache-line transfers, not steps")
	calls := flag.Int("calls", 1280, "calls of each thread in a count of transfers")
	sources := flag.Bool("sources", false, "print the code that causes the transfers to standard error")
	flag.Parse()
	chosen, err := schemes.Select(*names)
	if err != nil {
		log.Fatal(err)
	}
	for _, threads := range simulation.Threads(*most) {
		if *transfers {
			err = printTransfers(chosen, trial{threads: threads, calls: *calls, sources: *sources})
		} else {
			err = printSteps(chosen, threads, *operations)
		}
		if err != nil {
			log.Fatalf("%d threads: %v", threads, err)
		}
	}
}

func printSteps(chosen []schemes.Named, threads, operations int) error {
	for _, mode := range simulation.Modes {
		for _, scheme := range chosen {
			if err := printCount(countSteps(mode, scheme, threads, operations)); err != nil {
				return fmt.Errorf("%s, %s: %w", mode.Name, scheme.Name, err)
			}
		}
	}
	return nil
}

func printTransfers(chosen []schemes.Named, t trial) error {
	for _, load := range simulation.SchemeLoads {
		for _, scheme := range chosen {
			if err := printCount(t.countScheme(load, scheme)); err != nil {
				return fmt.Errorf("%+v, %s: %w", load, scheme.Name, err)
			}
		}
	}
	return printCount(t.countLock())
}

func printCount[C simulation.Count | simulation.Traffic](count C, err error) error {
	if err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(count)
}
