package main

import (
	"fmt"
	"time"

	"github.com/reclaim/reclaim/bench/internal/schemes"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bench/internal/report"
	"github.com/reclaim/reclaim/bench/internal/workload"
)

// stalled runs Queue beside one reader that holds a node and does not move.
func (s *suite) stalled() error {
	const goroutines, resumeAt = 2, samplesPerTrial * 4 / 5
	// Region-based schemes free nothing meanwhile, at up to a gigabyte a second.
	duration := min(s.trial, time.Second)
	s.expect(len(s.schemes) * s.longRounds)
	nodes := timeline{}
	var contenders []contender
	for _, scheme := range schemes.AsInThePaper(s.schemes) {
		contenders = append(contenders, inDomain(scheme.Name, scheme.Default, func(d *reclaim.Domain) outcome {
			body, resume := workload.Queue.Ours(d), workload.Stall(d)
			pending := make(report.Sample, samplesPerTrial)
			t := workload.Sample(body, goroutines, duration, len(pending), func(i int) {
				if pending[i] = float64(d.Stats().Pending); i+1 == resumeAt {
					resume()
				}
			})
			nodes.add(scheme.Name, pending)
			return timed(t, report.Metric{Value: pending.Quantile(1), Unit: peakNodes},
				report.Metric{Value: float64(d.Stats().Pending), Unit: nodesAfterStop})
		}))
	}
	all, err := s.compare("Stalled/impl=", s.longRounds, contenders)
	if err != nil {
		return err
	}
	s.report.Section("One stalled reader")
	s.report.Textf("Queue on %d goroutines for %v. One more handle guards a node until sample %d of %d.", goroutines, duration, resumeAt, samplesPerTrial)
	s.report.Table(all.table(contenders, peakNodes, nodesAfterStop, nsPerOp))
	s.report.Figure(report.Figure{Name: "stalled", Title: fmt.Sprint("Queue with one reader stalled until sample ", resumeAt), Panels: []report.Panel{
		nodes.draw(report.Panel{XLabel: "sample", YLabel: "unreclaimed nodes", LogY: true}, contenders),
	}})
	return nil
}
