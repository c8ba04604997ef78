package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/reclaim/reclaim/bench/internal/caches"
	"github.com/reclaim/reclaim/bench/internal/report"
)

// traceKiB has the capacities for some public traces, by name.
var traceKiB = map[string][]int64{
	"gli": {512, 1024, 2048}, "loop": {512, 768, 1280}, "multi2": {1280, 2048, 3072}, "sprite": {256, 512, 1280}, "web12": {512, 2048, 4096},
}

// capacitiesFor gives any other trace room for a twentieth, a fifth and a half of its keys.
func capacitiesFor(name string, t caches.Trace) (kib []int64) {
	if known, ok := traceKiB[name]; ok {
		return known
	}
	all, least := int64(t.Distinct())*caches.TraceValueBytes>>10, int64(16*os.Getpagesize())>>10
	return slices.Compact([]int64{max(least, all/20), max(least, all/5), max(least, all/2)})
}

// traces compares the cache's hit ratio with otter's on each trace in a folder.
func (s *suite) traces() error {
	s.report.Section("Hit ratios on traces")
	if s.traceFolder == "" {
		s.skip("-traces names no folder")
		return nil
	}
	files, err := os.ReadDir(s.traceFolder)
	if err != nil {
		return err
	}
	rows := [][]string{{"Trace", "KiB", "Entries", "Ours, %", "otter, %"}}
	var ours, theirs, leads report.Sample
	for _, file := range files {
		name, isTrace := strings.CutSuffix(strings.TrimSuffix(file.Name(), ".gz"), ".txt")
		if !isTrace {
			continue
		}
		t, err := caches.ReadTrace(filepath.Join(s.traceFolder, file.Name()))
		if err != nil {
			return err
		}
		for _, kib := range capacitiesFor(name, t) {
			var our, their report.Sample
			entries := 0
			for range s.rounds { // both hash with random seeds
				var ratio float64
				if ratio, entries, err = t.Replay(kib << 10); err != nil {
					return fmt.Errorf("%s: %w", name, err)
				}
				our, their = append(our, 100*ratio), append(their, 100*t.ReplayOnOtter(entries))
			}
			s.report.Result(fmt.Sprintf("Trace/name=%s/KiB=%d", name, kib), int64(len(t)), report.Metric{Value: our.Median(), Unit: hitRatio})
			ours, theirs, leads = append(ours, our.Median()), append(theirs, their.Median()), append(leads, our.Median()-their.Median())
			rows = append(rows, []string{name, fmt.Sprint(kib), fmt.Sprint(entries), our.String(), their.String()})
		}
	}
	if len(leads) == 0 {
		return fmt.Errorf("%s has no file whose name ends in .txt or .txt.gz", s.traceFolder)
	}
	s.report.Textf("Each key is read, and after a miss set to %d bytes. otter has room for as many entries as we had at most.", caches.TraceValueBytes)
	s.report.Table(append(rows, []string{"Mean", "", "", report.Number(ours.Mean()), report.Number(theirs.Mean())}))
	s.report.Target("Hit ratio less otter's, in points: mean", report.Sample{leads.Mean()}, report.AtLeast(0))
	s.report.Target("The same: worst cell", report.Sample{slices.Min(leads)}, report.AtLeast(-5))
	return nil
}
