package main

import (
	"time"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bench/internal/report"
	"github.com/reclaim/reclaim/bench/internal/schemes"
	"github.com/reclaim/reclaim/bench/internal/workload"
)

// A lineup is one workload for the schemes, and for its peers.
type lineup struct {
	name, title string
	ours        func(*reclaim.Domain) workload.Body
	peers       []goPeer
	// least is the shortest timing that is not mostly first touches of memory.
	least time.Duration
}

type goPeer struct {
	name  string
	build func() workload.Body
}

func (s *suite) lineups() (list []lineup) {
	for _, m := range s.micros {
		list = append(list, lineup{m.Name, m.Title, m.Ours, []goPeer{{"collector", m.Collector}, {"mutex", m.Mutex}}, 0})
	}
	if s.hashMap {
		list = append(list, lineup{"hashmap", "HashMap", workload.HashMap, []goPeer{{"xsync", workload.XsyncHashMap}}, s.trial})
	}
	return list
}

func (s *suite) field(chosen []schemes.Named, l lineup, goroutines int) (list []contender) {
	duration := max(s.duration, l.least)
	for _, scheme := range chosen {
		list = append(list, timeOurs(scheme.Name, scheme.Default, goroutines, duration, l.ours))
	}
	for _, p := range l.peers {
		list = append(list, timePeer(p.name, goroutines, duration, p.build))
	}
	return list
}

// threads is the paper's experiment on scalability.
func (s *suite) threads() error {
	lineups, steps := s.lineups(), 0
	for _, l := range lineups {
		steps += len(s.field(schemes.AsInThePaper(s.schemes), l, 1)) * len(s.goroutines) * s.rounds
	}
	s.expect(steps)
	s.report.Section("Time per operation against goroutines")
	s.report.Textf("Time is that of one processor: elapsed time, times the processors in use, over all operations. " +
		"`collector` is the same algorithm and backoff with garbage-collected nodes. " +
		"`mutex` guards a slice, or in place of a list a built-in map. An operation of HashMap finds or computes one result.")
	figure := report.Figure{Name: "threads", Title: "Processor time per operation (lower is better)"}
	for _, l := range lineups {
		w, err := s.sweep("Threads/workload="+l.name, "goroutines", s.goroutines, s.rounds, func(n int) []contender { return s.field(schemes.AsInThePaper(s.schemes), l, n) })
		if err != nil {
			return err
		}
		s.report.Textf("### %s", l.title)
		s.report.Table(w.table(nsPerOp))
		figure.Panels = append(figure.Panels, w.panel(l.title, nsPerOp))
	}
	s.report.Figure(figure)
	return nil
}
