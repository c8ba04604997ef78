package main

import (
	"fmt"
	"time"

	"github.com/reclaim/reclaim/bench/internal/caches"
	"github.com/reclaim/reclaim/bench/internal/report"
	"github.com/reclaim/reclaim/bytecache"
	"github.com/reclaim/reclaim/hazard"
	"github.com/reclaim/reclaim/stampit"
)

// shift times the cache's longest write while the sizes of its values change.
func (s *suite) shift() error {
	const unit = "longest-ms"
	var contenders []contender
	for _, capacity := range []int64{s.cacheBytes / 4, 10 * s.cacheBytes / 4} {
		contenders = append(contenders, contender{fmt.Sprint(capacity>>20, "MiB"), func() (outcome, error) {
			longest, sets, err := caches.Shift(hazard.New(), capacity)
			return outcome{sets, []report.Metric{{Value: longest.Seconds() * 1000, Unit: unit}}}, err
		}})
	}
	s.expect(len(contenders) * s.rounds)
	all, err := s.compare("Shift/capacity=", s.rounds, contenders)
	if err != nil {
		return err
	}
	s.report.Section("The cache's longest Set while sizes shift")
	s.report.Textf("One goroutine writes the capacity in values of each of %v bytes in turn, and reads one key in eight.", caches.ShiftSizes)
	s.report.Table(all.table(contenders, unit))
	return nil
}

// density reports how much of the cache's capacity is keys and values.
func (s *suite) density() error {
	rows := [][]string{{"Bytes of key and value", "Per cent of the capacity", "With a TTL"}}
	for _, size := range []int{48, 256, 1 << 10, 4 << 10} {
		row := []string{fmt.Sprint(size)}
		for _, opts := range [][]bytecache.Option{nil, {bytecache.WithTTL(time.Hour)}} {
			share, err := caches.Density(stampit.New(), s.cacheBytes/4, size, opts...)
			if err != nil {
				return err
			}
			row = append(row, report.Number(100*share))
		}
		rows = append(rows, row)
	}
	s.report.Section("Keys and values in a full cache")
	s.report.Table(rows)
	return nil
}
