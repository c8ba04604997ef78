package main

import (
	"fmt"
	"math"
	"runtime"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bench/internal/report"
	"github.com/reclaim/reclaim/bench/internal/schemes"
	"github.com/reclaim/reclaim/bench/internal/workload"
)

const (
	trials          = 5
	samplesPerTrial = 50

	meanNodes      = "mean-nodes"
	peakNodes      = "peak-nodes"
	nodesAfterStop = "nodes-after-stop"
)

// unreclaimed is the paper's experiment on reclamation efficiency. The paper has a
// thread for each processor, so the targets do too; the crowd is for comparison.
func (s *suite) unreclaimed() error {
	s.report.Section("Unreclaimed nodes in HashMap")
	s.report.Textf("%d trials of %v on one map, with %d samples each of the nodes that are retired and not freed. "+
		"%s is the most that any trial left once its goroutines had stopped, before the idle timer's next look.",
		trials, s.trial, samplesPerTrial, nodesAfterStop)
	s.expect(2 * len(s.schemes) * s.longRounds)
	figure := report.Figure{Name: "unreclaimed", Title: "HashMap over five trials"}
	for _, goroutines := range []int{runtime.GOMAXPROCS(0), crowd()} {
		nodes, times := timeline{}, timeline{}
		var contenders []contender
		for _, scheme := range schemes.AsInThePaper(s.schemes) {
			contenders = append(contenders, inDomain(scheme.Name, scheme.Default, func(d *reclaim.Domain) outcome {
				o, pending, perTrial := s.hashMapTrials(d, goroutines)
				nodes.add(scheme.Name, pending)
				times.add(scheme.Name, perTrial)
				return o
			}))
		}
		all, err := s.compare(fmt.Sprintf("Unreclaimed/goroutines=%d/impl=", goroutines), s.longRounds, contenders)
		if err != nil {
			return err
		}
		who := fmt.Sprint(goroutines, " goroutines")
		s.report.Textf("### %s", who)
		s.report.Table(all.table(contenders, meanNodes, peakNodes, nodesAfterStop, nsPerOp))
		figure.Panels = append(figure.Panels,
			nodes.draw(report.Panel{Title: "Unreclaimed nodes, " + who, XLabel: "sample", YLabel: "nodes", LogY: true}, contenders),
			times.draw(report.Panel{Title: "Time per trial, " + who, XLabel: "trial", YLabel: nsPerOp, LogY: true}, contenders))
		if goroutines != crowd() {
			s.unreclaimedTargets(all)
		}
	}
	s.report.Figure(figure)
	return nil
}

func (s *suite) hashMapTrials(d *reclaim.Domain, goroutines int) (o outcome, pending, perTrial report.Sample) {
	body := workload.HashMap(d)
	total, left := workload.Timing{Goroutines: goroutines}, int64(0)
	for range trials {
		samples := make(report.Sample, samplesPerTrial)
		t := workload.Sample(body, goroutines, s.trial, len(samples), func(i int) { samples[i] = float64(d.Stats().Pending) })
		left = max(left, d.Stats().Pending)
		pending, perTrial = append(pending, samples...), append(perTrial, t.PerOperation())
		total.Operations += t.Operations
		total.Elapsed += t.Elapsed
	}
	return timed(total,
		report.Metric{Value: pending.Mean(), Unit: meanNodes},
		report.Metric{Value: pending.Quantile(1), Unit: peakNodes},
		report.Metric{Value: float64(left), Unit: nodesAfterStop},
	), pending, perTrial
}

func (s *suite) unreclaimedTargets(all standings) {
	next, fewest := "none", math.Inf(1)
	for _, scheme := range s.schemes {
		if mean := all[scheme.Name][meanNodes].Median(); schemes.ByRegion(scheme) && scheme.Name != "stampit" && mean < fewest {
			next, fewest = scheme.Name, mean
		}
	}
	ours := all["stampit"]
	s.report.Target("stampit: unreclaimed nodes in HashMap over the best other region-based scheme ("+next+")",
		ours[meanNodes].Over(all[next][meanNodes]), report.Below(1))
	s.report.Target("stampit: nodes left once all goroutines have stopped, worst trial",
		report.Sample{ours[nodesAfterStop].Quantile(1)}, report.AtMost(0))
}
