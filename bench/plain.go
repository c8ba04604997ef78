package main

import (
	"fmt"
	"slices"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bench/internal/report"
	"github.com/reclaim/reclaim/bench/internal/schemes"
	"github.com/reclaim/reclaim/bench/internal/workload"
)

// plainTargets bounds a scheme's time over the usual choice, on 1 and 2 goroutines.
var plainTargets = map[string]struct{ mean, worst float64 }{"stampit": {1.1, 2.3}, "hazard": {1.1, 2.3}}

func plainMap[K comparable](name, title string, keys *workload.KeySet[K], stores uint32) lineup {
	return lineup{
		name: name, title: title,
		ours:  func(d *reclaim.Domain) workload.Body { return keys.PlainMap(d, stores) },
		peers: []goPeer{{"xsync", func() workload.Body { return keys.PlainXsync(stores) }}},
	}
}

// plainLineups are the workloads that the targets are set on.
func plainLineups() []lineup {
	integers := workload.IntegerKeys()
	return []lineup{
		{name: "cell", title: "Cell.Read", ours: workload.Cell, peers: []goPeer{{"rwmutex", workload.RWMutexCell}}},
		plainMap("load", "Map.Load", integers, 0),
		plainMap("store", "Map, 10% stores", integers, 10),
		{name: "queue", title: "Enqueue and Dequeue", ours: workload.PlainQueue, peers: []goPeer{{"channel", workload.Channel}}},
	}
}

// plain times calls that use no handle and no region, beside what Go programs use now.
func (s *suite) plain() error {
	counted, strings := plainLineups(), workload.StringKeys()
	lineups := append(slices.Clip(counted),
		plainMap("load-string", "Map.Load, string keys", strings, 0),
		plainMap("store-string", "Map, 10% stores, string keys", strings, 10))
	goroutines := []int{1, 2, 64}
	s.expect(len(lineups) * len(goroutines) * (len(s.schemes) + 1) * s.rounds)

	rows := [][]string{append([]string{"Workload", "Goroutines", "The usual choice, ns/op"}, schemes.Names(s.schemes)...)}
	cells := map[string]report.Sample{}
	for i, l := range lineups {
		w, err := s.sweep("Plain/workload="+l.name, "goroutines", goroutines, s.rounds, func(n int) []contender { return s.field(s.schemes, l, n) })
		if err != nil {
			return err
		}
		for j, n := range goroutines {
			theirs := w.at[j][l.peers[0].name][nsPerOp]
			row := []string{l.title, fmt.Sprint(n), l.peers[0].name + " " + theirs.String()}
			for _, scheme := range s.schemes {
				ratio := w.at[j][scheme.Name][nsPerOp].Over(theirs)
				if row = append(row, ratio.String()); i < len(counted) && n <= 2 {
					cells[scheme.Name] = append(cells[scheme.Name], ratio.Median())
					if _, ok := plainTargets[scheme.Name]; ok && l.name == "store" {
						s.report.Target(fmt.Sprintf("%s on %s and %d goroutines, time over xsync's", l.title, scheme.Name, n), ratio, report.AtMost(1.1))
					}
				}
			}
			rows = append(rows, row)
		}
	}
	s.report.Section("Plain calls")
	s.report.Textf("No handle and no region. A map has %d keys, all present. A cell is our time over that of the usual choice. "+
		"The mean is that of the first %d workloads on one and two goroutines.", workload.PlainKeys, len(counted))
	s.report.Table(append(rows, s.summarizePlain(cells)))
	return nil
}

// summarizePlain checks the targets, and returns the row of means.
func (s *suite) summarizePlain(cells map[string]report.Sample) []string {
	row := []string{"Geometric mean", "", ""}
	for _, name := range schemes.Names(s.schemes) {
		ratios := cells[name]
		row = append(row, report.Number(ratios.GeoMean()))
		if target, ok := plainTargets[name]; ok {
			what := fmt.Sprintf("Plain calls on %s, time over the usual choice: ", name)
			s.report.Target(what+"geometric mean", report.Sample{ratios.GeoMean()}, report.AtMost(target.mean))
			s.report.Target(what+"worst cell", report.Sample{slices.Max(ratios)}, report.AtMost(target.worst))
		}
	}
	return row
}
