package main

import (
	"fmt"
	"slices"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bench/internal/report"
	"github.com/reclaim/reclaim/bench/internal/schemes"
	"github.com/reclaim/reclaim/bench/internal/workload"
)

const xsyncBounded, xsyncUnbounded = "xsync-MPMC", "xsync-UMPSC"

// againstChannel times a SegQueue beside a buffered channel and xsync's queues.
func (s *suite) againstChannel() error {
	type trial struct {
		title      string
		target     float64 // for stampit, or 0
		contenders []contender
	}
	pairs := lineup{ours: workload.PlainSegQueue, peers: []goPeer{{"channel", workload.Channel}, {xsyncBounded, workload.XsyncQueue}}}
	trials := []trial{
		{"A pair of calls, 1 goroutine", 0.8, s.field(s.schemes, pairs, 1)},
		{"A pair of calls, 2 goroutines", 1.1, s.field(s.schemes, pairs, 2)},
		{"A pair of calls, 64 goroutines", 0, s.field(s.schemes, pairs, 64)},
		{"From one goroutine to another", 0.7, s.pipes(workload.SegQueuePipe)},
		{fmt.Sprint("The same, ours in batches of ", workload.Many), 0.15, s.pipes(workload.BatchPipe)},
	}
	names := slices.Concat(schemes.Names(s.schemes), []string{xsyncBounded, xsyncUnbounded})
	rows := [][]string{append([]string{"Workload", "channel, ns"}, names...)}
	s.expect(s.rounds * (3*len(trials[0].contenders) + 2*len(trials[3].contenders)))
	for i, t := range trials {
		all, err := s.compare(fmt.Sprintf("Channel/trial=%d/impl=", i), s.rounds, t.contenders)
		if err != nil {
			return err
		}
		theirs := all["channel"][nsPerOp]
		row := []string{t.title, theirs.String()}
		for _, name := range names {
			row = append(row, all[name][nsPerOp].Over(theirs).String())
		}
		if rows = append(rows, row); t.target != 0 {
			s.report.Target("SegQueue on stampit, time over a channel's. "+t.title, all["stampit"][nsPerOp].Over(theirs), report.AtMost(t.target))
		}
	}
	s.report.Section("SegQueue against a channel")
	s.report.Textf("Plain calls. A figure is a time over that of a channel with room for %d values. From one goroutine to another, "+
		"it is wall time for bursts of %d values, and our consumer calls DequeueWait.", workload.ChannelRoom, workload.Burst)
	s.report.Table(rows)
	return nil
}

// pipes returns the contenders that pass values from one goroutine to another.
func (s *suite) pipes(ours func(*reclaim.Domain) workload.Pipe) (all []contender) {
	for _, scheme := range s.schemes {
		all = append(all, inDomain(scheme.Name, scheme.Default, func(d *reclaim.Domain) outcome { return timed(ours(d).Time(s.duration)) }))
	}
	peer := func(name string, pipe func() workload.Pipe) contender {
		return contender{name, func() (outcome, error) { return timed(pipe().Time(s.duration)), nil }}
	}
	return append(all, peer("channel", workload.ChannelPipe), peer(xsyncBounded, workload.XsyncBoundedPipe), peer(xsyncUnbounded, workload.XsyncUnboundedPipe))
}
