package main

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bench/internal/report"
	"github.com/reclaim/reclaim/bench/internal/workload"
)

// A suite is one run of the command.
type suite struct {
	options
	report report.Report
	// label names the running experiment, and bar shows how far it is.
	label string
	bar   *progressbar.ProgressBar
}

// runAll saves after each experiment, so that a long run can be cut short.
func (s *suite) runAll() error {
	for i, e := range s.experiments {
		s.label = fmt.Sprintf("[%d/%d] %-12s", i+1, len(s.experiments), e.name)
		start := time.Now()
		if err := errors.Join(e.run(s), s.report.Save(s.out)); err != nil {
			return fmt.Errorf("%s: %w", e.name, err)
		}
		fmt.Fprintf(os.Stderr, "%s %.1f s\n", s.label, time.Since(start).Seconds())
	}
	return nil
}

// expect starts the progress bar of an experiment with so many calls of step. It
// is drawn by those calls alone, and so never during a timing.
func (s *suite) expect(steps int) {
	s.bar = progressbar.NewOptions(max(steps, 1),
		progressbar.OptionSetWriter(os.Stderr),
		progressbar.OptionSetVisibility(term.IsTerminal(int(os.Stderr.Fd()))),
		progressbar.OptionSetDescription(s.label),
		progressbar.OptionSetRenderBlankState(true),
		progressbar.OptionShowCount(),
		progressbar.OptionClearOnFinish(),
	)
}

// step ignores the bar's error, which is no reason to lose a measurement.
func (s *suite) step() { _ = s.bar.Add(1) }

// skip tells why an experiment does not run.
func (s *suite) skip(why string) {
	fmt.Fprintln(os.Stderr, s.label, "skipped:", why)
	s.report.Textf("Skipped: %s.", why)
}

// An outcome is one round of one contender.
type outcome struct {
	operations int64
	metrics    []report.Metric
}

const nsPerOp = "ns/op"

func timed(t workload.Timing, more ...report.Metric) outcome {
	return outcome{t.Operations, append([]report.Metric{{Value: t.PerOperation(), Unit: nsPerOp}}, more...)}
}

type contender struct {
	name    string
	measure func() (outcome, error)
}

// standings holds the rounds of a comparison, by contender and then by unit.
type standings map[string]map[string]report.Sample

// table has a row for each contender and a column for each unit.
func (all standings) table(contenders []contender, units ...string) [][]string {
	rows := [][]string{append([]string{"Contender"}, units...)}
	for _, c := range contenders {
		row := []string{c.name}
		for _, unit := range units {
			row = append(row, all[c.name][unit].String())
		}
		rows = append(rows, row)
	}
	return rows
}

// compare measures each contender once in each round, and records the result as
// prefix and its name. The order rotates, so none always follows the same other.
func (s *suite) compare(prefix string, rounds int, contenders []contender) (standings, error) {
	all := standings{}
	for _, c := range contenders {
		all[c.name] = map[string]report.Sample{}
	}
	for round := range rounds {
		for i := range contenders {
			c := contenders[(i+round)%len(contenders)]
			runtime.GC() // so that none pays for the garbage of the last
			o, err := c.measure()
			if err != nil {
				return nil, fmt.Errorf("%s%s: %w", prefix, c.name, err)
			}
			s.report.Result(prefix+c.name, o.operations, o.metrics...)
			for _, m := range o.metrics {
				all[c.name][m.Unit] = append(all[c.name][m.Unit], m.Value)
			}
			s.step()
		}
	}
	return all, nil
}

// inDomain returns a contender that has a fresh domain for each round.
func inDomain(name string, scheme reclaim.Scheme, measure func(*reclaim.Domain) outcome, opts ...reclaim.Option) contender {
	return contender{name, func() (outcome, error) {
		d := reclaim.NewDomain(scheme, opts...)
		o := measure(d)
		return o, d.Close()
	}}
}

// timeOurs returns a contender that times a workload on a scheme.
func timeOurs(name string, scheme reclaim.Scheme, goroutines int, duration time.Duration, build func(*reclaim.Domain) workload.Body) contender {
	return inDomain(name, scheme, func(d *reclaim.Domain) outcome {
		return timed(workload.Time(build(d), goroutines, duration))
	})
}

// timePeer returns a contender that times a workload with no domain.
func timePeer(name string, goroutines int, duration time.Duration, build func() workload.Body) contender {
	return contender{name, func() (outcome, error) {
		return timed(workload.Time(build(), goroutines, duration)), nil
	}}
}
