package main

import (
	"fmt"
	"slices"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bench/internal/report"
	"github.com/reclaim/reclaim/bench/internal/schemes"
	"github.com/reclaim/reclaim/bench/internal/workload"
	"github.com/reclaim/reclaim/stampit"
)

const xsyncName = "xsync"

// reads times Map.Load, which takes no guard, with both kinds of fence and beside a writer.
func (s *suite) reads() error {
	integers, strings := workload.IntegerKeys(), workload.StringKeys()
	lineups := []lineup{plainMap("load", "integer keys", integers, 0), plainMap("load-string", "string keys", strings, 0)}
	s.expect((len(lineups)*(2*len(s.schemes)+1) + len(s.schemes) + 1) * s.rounds)
	rows := [][]string{append([]string{"Map.Load", "xsync, ns/op"}, schemes.Names(s.schemes)...)}
	var cells report.Sample
	add := func(title string, all standings, suffix string) (ratios report.Sample) {
		row := []string{title, all[xsyncName][nsPerOp].String()}
		for _, scheme := range s.schemes {
			ratio := all[scheme.Name+suffix][nsPerOp].Over(all[xsyncName][nsPerOp])
			row, ratios = append(row, ratio.String()), append(ratios, ratio.Median())
		}
		rows = append(rows, row)
		return ratios
	}
	for _, l := range lineups {
		all, err := s.compare("Reads/workload="+l.name+"/impl=", s.rounds, append(s.bothFences(l, 1), timePeer(xsyncName, 1, s.duration, l.peers[0].build)))
		if err != nil {
			return err
		}
		cells = slices.Concat(cells, add(l.title, all, ""), add(l.title+", portable fences", all, portableSuffix))
	}

	beside := func(load, store workload.Body) outcome { return timed(workload.TimeBeside(load, store, s.duration)) }
	field := []contender{{xsyncName, func() (outcome, error) { return beside(integers.XsyncReaderAndWriter()), nil }}}
	for _, scheme := range s.schemes {
		field = append(field, inDomain(scheme.Name, scheme.Eager, func(d *reclaim.Domain) outcome { return beside(integers.ReaderAndWriter(d)) }))
	}
	all, err := s.compare("Reads/workload=beside/impl=", s.rounds, field)
	if err != nil {
		return err
	}
	add("integer keys, beside a writer", all, "")
	s.report.Section("Reads with no guard")
	s.report.Textf("One goroutine loads from %d keys, all present. A cell is our time over xsync's. In the last row a second goroutine "+
		"stores as fast as it can, and each scheme is set to try to free after every store.", workload.PlainKeys)
	s.report.Table(rows)
	s.report.Target("Map.Load, time over xsync's: worst cell", report.Sample{slices.Max(cells)}, report.AtMost(1.4))
	return nil
}

// batches times LoadMany in a map that is larger than the processor's caches.
func (s *suite) batches() error {
	d := reclaim.NewDomain(stampit.New())
	many, single := workload.OurBatches(d, s.entries)
	peer := workload.XsyncBatches(s.entries)
	var field []contender
	for i, body := range []workload.Body{many, single, peer} {
		field = append(field, timePeer([]string{"LoadMany", "Load", xsyncName}[i], 1, max(s.duration, s.trial), func() workload.Body { return body }))
	}
	s.expect(len(field) * s.rounds)
	all, err := s.compare("Batches/impl=", s.rounds, field)
	if err != nil {
		return err
	}
	s.report.Section("Lookups in batches")
	s.report.Textf("An operation loads %d random keys of %d, all present, on one goroutine.", workload.BatchKeys, s.entries)
	s.report.Table(all.table(field, nsPerOp))
	s.report.Target(fmt.Sprintf("LoadMany, time over xsync's %d loads", workload.BatchKeys), all["LoadMany"][nsPerOp].Over(all[xsyncName][nsPerOp]), report.AtMost(0.6))
	return d.Close()
}
