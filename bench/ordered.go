package main

import (
	"fmt"
	"runtime"
	"time"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bench/internal/report"
	"github.com/reclaim/reclaim/bench/internal/workload"
)

const (
	nsPerScan    = "ns/scan"
	msPerCollect = "ms/collection"
	locked       = "tidwall"
	collected    = "collector"
)

// ordered times an OrderedMap beside a B-tree under a lock, and beside itself on the collector.
func (s *suite) ordered() error {
	sizes, least := []int{10_000, int(min(s.entries, 1_000_000))}, []float64{1, 0.7}
	s.expect(len(sizes) * (len(s.schemes) + 2) * s.rounds)
	w, err := s.sweep("Ordered", "keys", sizes, s.rounds, s.orderedField)
	if err != nil {
		return err
	}
	s.report.Section("OrderedMap")
	s.report.Textf("Plain calls on two goroutines, with keys and values of 8 bytes. %d%% are updates, half of them stores and half deletes, "+
		"and half of the keys that are asked for are present. `%s` is github.com/tidwall/btree under a sync.RWMutex, and `%s` is our "+
		"algorithm with garbage-collected nodes. A scan reads %d entries, with no writer. Bytes are the live heap after the fill, "+
		"garbage that waits for a scan included. A collection is one call of runtime.GC.",
		workload.OrderedUpdates, locked, collected, workload.ScanLength)
	for _, unit := range []string{nsPerOp, nsPerScan, bytesPerEntry, msPerCollect} {
		s.report.Table(w.table(unit))
	}
	for _, scheme := range s.schemes {
		if _, ok := plainTargets[scheme.Name]; !ok {
			continue
		}
		for i, at := range w.at {
			what, ours := fmt.Sprintf("OrderedMap on %s at %d keys, throughput over ", scheme.Name, sizes[i]), at[scheme.Name][nsPerOp]
			s.report.Target(what+locked, at[locked][nsPerOp].Over(ours), report.AtLeast(least[i]))
			s.report.Target(what+collected, at[collected][nsPerOp].Over(ours), report.AtLeast(1))
			s.report.Target(fmt.Sprintf("OrderedMap on %s at %d keys, time of a scan over %s's", scheme.Name, sizes[i], locked),
				at[scheme.Name][nsPerScan].Over(at[locked][nsPerScan]), report.AtMost(2.5))
		}
	}
	return nil
}

func (s *suite) orderedField(entries int) (list []contender) {
	for _, scheme := range s.schemes {
		list = append(list, inDomain(scheme.Name, scheme.Default, func(d *reclaim.Domain) outcome {
			return s.timeOrdered(entries, func(n int) workload.Ordered { return workload.OurOrdered(d, n) })
		}))
	}
	return append(list,
		contender{locked, func() (outcome, error) { return s.timeOrdered(entries, workload.LockedOrdered), nil }},
		contender{collected, func() (outcome, error) { return s.timeOrdered(entries, workload.CollectedOrdered), nil }})
}

func (s *suite) timeOrdered(entries int, fill func(int) workload.Ordered) outcome {
	const goroutines = 2
	before := liveHeap()
	loops := fill(entries)
	bytes := (liveHeap() - before) / float64(entries)
	start := time.Now()
	runtime.GC()
	collection := time.Since(start)
	// The longer duration takes in collections, for the contender that needs them.
	mixed := workload.Time(loops.Mixed, goroutines, max(s.duration, s.trial))
	return timed(mixed,
		report.Metric{Value: workload.Time(loops.Scans, goroutines, s.duration).PerOperation(), Unit: nsPerScan},
		report.Metric{Value: bytes, Unit: bytesPerEntry},
		report.Metric{Value: collection.Seconds() * 1000, Unit: msPerCollect})
}
