package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/reclaim/reclaim/bench/internal/basic"
	"github.com/reclaim/reclaim/bench/internal/cachegrind"
	"github.com/reclaim/reclaim/bench/internal/report"
)

// A countPlan says how much the experiment "instructions" counts.
type countPlan struct {
	// schemes and operations are how many to take from the front of their lists. 0 is all.
	schemes, operations int
	// short and long are the batches in the two runs. The short one should outlast
	// a scheme's first scans, which grow its lists.
	short, long int
}

// difference is how many more operations the long run does.
func (p countPlan) difference() int64 { return int64(p.long-p.short) * basic.Batch }

func front[T any](list []T, n int) []T {
	if n == 0 {
		return list
	}
	return list[:min(n, len(list))]
}

// A fencing is the fences that a domain is asked for.
type fencing struct {
	name     string
	portable bool
}

var fencings = []fencing{{"default", false}, {"portable", true}}

// A countedCase is an operation on a scheme.
type countedCase struct {
	fencing           fencing
	scheme, operation string
}

// A cost is the outcome of a countedCase.
type cost struct {
	instructions float64
	// fence is the one that the domain got, as in Stats.Fence.
	fence string
}

// instructions counts the machine instructions of each basic operation.
func (s *suite) instructions() error {
	s.report.Section("Instructions per operation")
	counter, err := cachegrind.Find()
	if err != nil {
		s.skip(err.Error())
		return nil
	}
	chosen, operations := front(s.schemes, s.counted.schemes), front(basic.Operations, s.counted.operations)
	var cases []countedCase
	for _, f := range fencings {
		for _, scheme := range chosen {
			for _, o := range operations {
				cases = append(cases, countedCase{f, scheme.Name, o.Name})
			}
		}
	}
	costs, err := s.countAll(counter, cases)
	if err != nil {
		return err
	}

	s.report.Textf("These are counts under valgrind, not timings: an instruction counts as one whatever it costs, and the kernel's, "+
		"as in a membarrier, are left out. One goroutine does %d operations in one process and %d in another, "+
		"and a figure is the difference in instructions over the difference in operations. A region spans %d operations. "+
		"The runtime's own threads are counted too, so figures vary a little from run to run.",
		s.counted.short*basic.Batch, s.counted.long*basic.Batch, basic.Batch)
	header, legend := []string{"Scheme", "Fence"}, [][]string{{"Operation", "What is counted"}}
	for _, o := range operations {
		header, legend = append(header, o.Name), append(legend, []string{o.Name, o.Title})
	}
	s.report.Table(legend)
	for _, f := range fencings {
		rows := [][]string{header}
		for _, scheme := range chosen {
			var fences, figures []string
			for _, o := range operations {
				c := costs[countedCase{f, scheme.Name, o.Name}]
				s.report.Result(fmt.Sprintf("Instructions/operation=%s/fences=%s/impl=%s", o.Name, f.name, scheme.Name),
					s.counted.difference(), report.Metric{Value: c.instructions, Unit: "instructions/op"})
				fences, figures = append(fences, c.fence), append(figures, fmt.Sprintf("%.0f", c.instructions))
			}
			rows = append(rows, append([]string{scheme.Name, strings.Join(slices.Compact(fences), ", ")}, figures...))
		}
		s.report.Textf("### With the %s fences", f.name)
		s.report.Table(rows)
	}
	return nil
}

// countAll builds the command counted, and runs the cases. As no time is taken, they
// run side by side.
func (s *suite) countAll(counter cachegrind.Counter, cases []countedCase) (costs map[countedCase]cost, err error) {
	s.expect(len(cases))
	dir, err := os.MkdirTemp("", "reclaim-bench")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	program := filepath.Join(dir, "counted")
	// valgrind would read the symbols at each start.
	build := exec.Command("go", "build", "-ldflags", "-s -w", "-o", program, "github.com/reclaim/reclaim/bench/counted")
	build.Stderr = os.Stderr
	if err := build.Run(); err != nil {
		return nil, fmt.Errorf("go build: %w", err)
	}

	costs = map[countedCase]cost{}
	var mu sync.Mutex // guards costs and the progress bar
	group, failed := errgroup.WithContext(context.Background())
	group.SetLimit(runtime.GOMAXPROCS(0))
	for _, c := range cases {
		if failed.Err() != nil {
			break
		}
		group.Go(func() error {
			found, err := s.counted.count(counter, program, c)
			if err != nil {
				return fmt.Errorf("%s on %s with the %s fences: %w", c.operation, c.scheme, c.fencing.name, err)
			}
			mu.Lock()
			defer mu.Unlock()
			costs[c] = found
			s.step()
			return nil
		})
	}
	return costs, group.Wait()
}

// count subtracts the short run from the long one, which cancels start, set-up and exit.
func (p countPlan) count(counter cachegrind.Counter, program string, c countedCase) (cost, error) {
	run := func(batches int) (cachegrind.Run, error) {
		return counter.Count(program, "-scheme", c.scheme, "-operation", c.operation,
			fmt.Sprint("-portable=", c.fencing.portable), "-batches", fmt.Sprint(batches))
	}
	short, err := run(p.short)
	if err != nil {
		return cost{}, err
	}
	long, err := run(p.long)
	if err != nil {
		return cost{}, err
	}
	return cost{float64(long.Instructions-short.Instructions) / float64(p.difference()), long.Output}, nil
}
