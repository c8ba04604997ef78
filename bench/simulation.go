package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"

	"github.com/reclaim/reclaim/bench/internal/report"
	"github.com/reclaim/reclaim/bench/internal/schemes"
	"github.com/reclaim/reclaim/bench/internal/simulation"
)

const (
	stepsPerRegion = "steps/region"
	stepsPerFreed  = "steps/freed-node"
	percentFreed   = "percent-freed"
)

// simulation counts steps for more threads than the machine has processors.
func (s *suite) simulation() error {
	threads := simulation.Threads(s.simulatedThreads)
	s.expect(len(simulation.Modes) * len(s.schemes) * len(threads))
	counts, err := simulate[simulation.Count](s, "-operations", fmt.Sprint(s.simulatedOperations))
	if err != nil {
		return err
	}
	s.report.Section("Simulation: shared-memory operations against threads")
	s.report.Textf("These are counts under the schedule explorer, not timings: a step is one atomic operation, whatever it would cost. "+
		"The threads share %d operations, about %d to a region. Each operation guards a node, swaps in a new one and retires the old. "+
		"Set-up, the first borrow and the final Drain are left out. Fences are the portable ones, so thresholds are the paper's. "+
		"A scheme that has freed little by the end has put its work off, and n/a means that it has freed nothing.",
		s.simulatedOperations, simulation.RegionSpan)
	figure := report.Figure{Name: "simulation", Title: "Simulation, not timing: shared-memory operations (steps) against threads", Columns: 3}
	for _, mode := range simulation.Modes {
		w := sweep{parameter: "threads", values: threads, names: schemes.Names(s.schemes)}
		for range threads {
			w.at = append(w.at, standings{})
		}
		for _, c := range counts {
			if c.Mode == mode.Name {
				w.at[slices.Index(threads, c.Threads)][c.Scheme] = s.recordCount(c)
			}
		}
		s.report.Textf("### Simulated, %s", mode.Title)
		for _, unit := range []string{stepsPerRegion, stepsPerFreed, percentFreed} {
			s.report.Table(w.table(unit))
			panel := w.panel(mode.Title, unit)
			panel.LogY = unit != percentFreed
			figure.Panels = append(figure.Panels, panel)
		}
	}
	s.report.Figure(figure)
	return nil
}

func (s *suite) recordCount(c simulation.Count) map[string]report.Sample {
	metrics := []report.Metric{
		{Value: float64(c.Steps) / float64(c.Regions), Unit: stepsPerRegion},
		{Value: float64(c.Steps) / float64(c.Freed), Unit: stepsPerFreed},
		{Value: 100 * float64(c.Freed) / float64(c.Retired), Unit: percentFreed},
	}
	s.report.Result(fmt.Sprintf("Simulation/mode=%s/threads=%d/impl=%s", c.Mode, c.Threads, c.Scheme), int64(c.Retired), metrics...)
	return samplesOf(metrics)
}

// samplesOf makes a sample of each count, which needs no second round.
func samplesOf(metrics []report.Metric) map[string]report.Sample {
	byUnit := map[string]report.Sample{}
	for _, m := range metrics {
		byUnit[m.Unit] = report.Sample{m.Value}
	}
	return byUnit
}

// simulate runs the command of that name with the given flags, and returns the counts that it prints.
func simulate[C simulation.Count | simulation.Traffic](s *suite, flags ...string) (counts []C, err error) {
	cmd := exec.Command("go", "run", "-tags", "reclaimsim", "github.com/reclaim/reclaim/bench/simulate",
		"-schemes", strings.Join(schemes.Names(s.schemes), ","), "-threads", fmt.Sprint(s.simulatedThreads))
	cmd.Args = append(cmd.Args, flags...)
	cmd.Stderr = os.Stderr
	out, err := cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	for lines := json.NewDecoder(out); lines.More(); s.step() {
		var c C
		if err := lines.Decode(&c); err != nil {
			return nil, errors.Join(err, out.Close(), cmd.Wait())
		}
		counts = append(counts, c)
	}
	return counts, cmd.Wait()
}
