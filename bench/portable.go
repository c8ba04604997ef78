package main

import (
	"fmt"
	"slices"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bench/internal/report"
	"github.com/reclaim/reclaim/bench/internal/schemes"
	"github.com/reclaim/reclaim/bench/internal/workload"
)

const portableSuffix = "-portable"

// bothFences returns two contenders for each scheme.
func (s *suite) bothFences(l lineup, goroutines int) (list []contender) {
	run := func(d *reclaim.Domain) outcome { return timed(workload.Time(l.ours(d), goroutines, s.duration)) }
	for _, scheme := range s.schemes {
		list = append(list,
			inDomain(scheme.Name, scheme.Default, run),
			inDomain(scheme.Name+portableSuffix, scheme.Default, run, reclaim.WithPortableFences()))
	}
	return list
}

// portable times plain calls with the fences of the platforms that have no heavy one.
func (s *suite) portable() error {
	lineups := plainLineups()
	s.expect(len(lineups) * 2 * len(s.schemes) * s.rounds)
	rows := [][]string{append([]string{"Workload"}, schemes.Names(s.schemes)...)}
	cells := map[string]report.Sample{}
	for _, l := range lineups {
		w, err := s.sweep("Portable/workload="+l.name, "goroutines", []int{1}, s.rounds, func(n int) []contender { return s.bothFences(l, n) })
		if err != nil {
			return err
		}
		row := []string{l.title}
		for _, name := range schemes.Names(s.schemes) {
			ratio := w.at[0][name+portableSuffix][nsPerOp].Over(w.at[0][name][nsPerOp])
			row, cells[name] = append(row, ratio.String()), append(cells[name], ratio.Median())
		}
		rows = append(rows, row)
	}
	for _, name := range schemes.Names(s.schemes) {
		if _, ok := plainTargets[name]; ok {
			what := fmt.Sprintf("Plain calls on %s, time with portable fences over without: worst cell", name)
			s.report.Target(what, report.Sample{slices.Max(cells[name])}, report.AtMost(1.5))
		}
	}
	s.report.Section("Portable fences")
	s.report.Textf("Plain calls on one goroutine. A cell is the time with `WithPortableFences` over that without.")
	s.report.Table(rows)
	return nil
}
