package main

import (
	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bench/internal/report"
	"github.com/reclaim/reclaim/bench/internal/workload"
	"github.com/reclaim/reclaim/lockfree"
)

const (
	meanCall   = "mean-ns"
	medianCall = "p50-ns"
	slowCall   = "p99-ns"
	rareCall   = "p99.9-ns"
)

// latency times single calls on a queue that two goroutines contend for.
func (s *suite) latency() error {
	timeCalls := func(put, take func()) outcome {
		l := workload.TimeCalls(2, s.trial, put, take)
		return outcome{l.Calls, []report.Metric{
			{Value: float64(l.Total) / float64(l.Calls), Unit: meanCall},
			{Value: float64(l.Quantile(0.5)), Unit: medianCall},
			{Value: float64(l.Quantile(0.99)), Unit: slowCall},
			{Value: float64(l.Quantile(0.999)), Unit: rareCall},
		}}
	}
	contenders := []contender{{"channel", func() (outcome, error) {
		queue := make(chan uint64, workload.ChannelRoom)
		return timeCalls(func() { queue <- 1 }, func() { <-queue }), nil
	}}}
	for _, scheme := range s.schemes {
		contenders = append(contenders, inDomain(scheme.Name, scheme.Default, func(d *reclaim.Domain) outcome {
			queue := lockfree.NewQueue[uint64](d)
			return timeCalls(func() { queue.Enqueue(1) }, func() { queue.Dequeue() })
		}), inDomain(scheme.Name+"-SegQueue", scheme.Default, func(d *reclaim.Domain) outcome {
			queue := lockfree.NewSegQueue[uint64](d)
			return timeCalls(func() { queue.Enqueue(1) }, func() { queue.Dequeue() })
		}))
	}
	s.expect(len(contenders) * s.rounds)
	all, err := s.compare("Latency/impl=", s.rounds, contenders)
	if err != nil {
		return err
	}
	s.report.Section("Latency of contended queues")
	s.report.Textf("Two goroutines each enqueue and dequeue in turn, by plain calls, with up to %v of their own work between calls. "+
		"Each call is timed, which adds one reading of the clock to it.", workload.MaxThinking)
	s.report.Table(all.table(contenders, meanCall, medianCall, slowCall, rareCall))
	ours, theirs := all["stampit"], all["channel"]
	s.report.Target("Contended Queue on stampit: 99th percentile over a channel's", ours[slowCall].Over(theirs[slowCall]), report.AtMost(2.5))
	s.report.Target("Contended Queue on stampit: mean over a channel's", ours[meanCall].Over(theirs[meanCall]), report.AtMost(1))
	s.report.Target("Contended SegQueue on stampit: 99th percentile over Queue's", all["stampit-SegQueue"][slowCall].Over(ours[slowCall]), report.AtMost(1))
	return nil
}
