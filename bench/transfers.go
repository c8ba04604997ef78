package main

import (
	"fmt"
	"slices"

	"github.com/reclaim/reclaim/bench/internal/report"
	"github.com/reclaim/reclaim/bench/internal/schemes"
	"github.com/reclaim/reclaim/bench/internal/simulation"
)

const transfersPerCall = "transfers/call"

var wayTitles = map[simulation.Way]string{
	simulation.InRegions: "in regions", simulation.PlainCalls: "in plain calls", simulation.BySnapshot: "by Snapshot",
}

// transfers counts the cache lines that would move between the cores of a large machine.
func (s *suite) transfers() error {
	threads := simulation.Threads(s.simulatedThreads)
	s.expect((len(simulation.SchemeLoads)*len(s.schemes) + 1) * len(threads))
	counts, err := simulate[simulation.Traffic](s, "-transfers", "-calls", fmt.Sprint(s.simulatedCalls))
	if err != nil {
		return err
	}
	s.report.Section("Simulation: cache-line transfers against threads")
	s.report.Textf("These are counts in a model, not timings. Each thread has a cache of its own. A transfer is a read of a line that "+
		"another thread has written since, or a write to a line that another holds. The threads take turns within and between calls, "+
		"and each makes %d calls after its warm-up, %d to a region. A call reads one node that all share, and with a retire it also "+
		"replaces a node of its own. Fences are the portable ones. A scheme that has freed little has put its scans off.",
		s.simulatedCalls, simulation.RegionSpan)
	figure := report.Figure{Name: "transfers", Title: "Simulation, not timing: cache-line transfers for each call against threads", Columns: 3}
	for _, load := range simulation.SchemeLoads {
		w, title, units := s.trafficOf(load, threads, counts), "reads "+wayTitles[load.Way], []string{transfersPerCall}
		if load.Retires {
			title, units = title+", each with a retire", append(units, percentFreed)
		}
		s.report.Textf("### Simulated, %s", title)
		for _, unit := range units {
			s.report.Table(w.table(unit))
		}
		panel := w.panel(title, transfersPerCall)
		panel.LogY = load.Retires // reads alone are often at 0
		figure.Panels = append(figure.Panels, panel)
	}
	for _, c := range counts {
		name := fmt.Sprintf("Transfers/way=%s/retires=%t/threads=%d/impl=%s", c.Way, c.Retires, c.Threads, contenderOf(c))
		s.report.Result(name, int64(c.Calls), trafficMetrics(c)...)
	}
	s.report.Figure(figure)
	return nil
}

// trafficOf picks the counts of one load. The lock stands beside those that only read.
func (s *suite) trafficOf(load simulation.Load, threads []int, counts []simulation.Traffic) sweep {
	w := sweep{parameter: "threads", values: threads, names: schemes.Names(s.schemes)}
	if !load.Retires {
		w.names = append(w.names, string(simulation.UnderLock))
	}
	for range threads {
		w.at = append(w.at, standings{})
	}
	for _, c := range counts {
		if c.Load == load || c.Way == simulation.UnderLock {
			w.at[slices.Index(threads, c.Threads)][contenderOf(c)] = samplesOf(trafficMetrics(c))
		}
	}
	return w
}

func contenderOf(c simulation.Traffic) string {
	if c.Way == simulation.UnderLock {
		return string(c.Way)
	}
	return c.Scheme
}

func trafficMetrics(c simulation.Traffic) []report.Metric {
	metrics := []report.Metric{{Value: float64(c.Transfers) / float64(c.Calls), Unit: transfersPerCall}}
	if c.Retires {
		metrics = append(metrics, report.Metric{Value: 100 * float64(c.Freed) / float64(c.Calls), Unit: percentFreed})
	}
	return metrics
}
