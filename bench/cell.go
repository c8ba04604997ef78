package main

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/reclaim/reclaim/bench/internal/report"
	"github.com/reclaim/reclaim/bench/internal/schemes"
	"github.com/reclaim/reclaim/bench/internal/workload"
)

// cell times rcu.Cell.Read beside the usual ways to share a value that is released.
func (s *suite) cell() error {
	peers := []goPeer{{"rwmutex", workload.RWMutexCell}, {"refcount", workload.CountedCell}}
	field := func(goroutines int) []contender {
		list := s.field(s.schemes, lineup{ours: workload.Cell, peers: peers}, goroutines)
		for _, scheme := range s.schemes {
			list = append(list, timeOurs(scheme.Name+"-view", scheme.Default, goroutines, s.duration, workload.CellView))
		}
		return list
	}
	s.expect(2 * len(field(1)) * s.rounds)
	w, err := s.sweep("Cell", "goroutines", []int{1, 2}, s.rounds, field)
	if err != nil {
		return err
	}
	s.report.Section("Reading an rcu.Cell")
	s.report.Textf("Each goroutine replaces the value once in %d reads. Cell.Read borrows a handle for each read; "+
		"a view uses a held one, with no region.", workload.ReadsPerStore)
	s.report.Table(w.table(nsPerOp))
	onTwo := w.at[1]
	best := slices.MinFunc(schemes.Names(s.schemes), func(a, b string) int {
		return cmp.Compare(onTwo[a][nsPerOp].Median(), onTwo[b][nsPerOp].Median())
	})
	for _, p := range peers {
		what := fmt.Sprintf("Cell.Read on %s, two goroutines: time over %s", best, p.name)
		s.report.Target(what, onTwo[best][nsPerOp].Over(onTwo[p.name][nsPerOp]), report.Below(1))
	}
	return nil
}
