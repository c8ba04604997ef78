package main

import (
	"fmt"
	"slices"

	"github.com/reclaim/reclaim/bench/internal/caches"
	"github.com/reclaim/reclaim/bench/internal/report"
)

var (
	mixedPhase   = cachePhase{"mixed", caches.Mix{Goroutines: 2, Writes: 0.1}}
	readsPhase   = cachePhase{"reads", caches.Mix{Goroutines: 2, ReadOnly: true}}
	batchesPhase = cachePhase{"batches", caches.Mix{Goroutines: 2, Batched: true}}
	writesPhase  = cachePhase{"writes", caches.Mix{Goroutines: 2, Writes: 1}}
	// Writes come last, since they change what the cache holds.
	otherPhases = []cachePhase{
		{"latency", caches.Mix{Goroutines: 2, Writes: 0.1, Timed: true}},
		{"whole", caches.Mix{Goroutines: 2, Writes: 0.1, Whole: true}},
		readsPhase,
		batchesPhase,
		{"crowd", caches.Mix{Goroutines: 64, Writes: 0.1}},
		writesPhase,
	}
	cacheContenders = append([]string{"hazard", "stampit"}, caches.Peers...)
)

// A cacheCase is one kind of data, with a process for each contender and round.
type cacheCase struct {
	name, title string
	job         cacheJob
	rounds      int
	contenders  []string
}

func (s *suite) cacheCases() []cacheCase {
	keys := int(s.cacheBytes * 1_000_000 >> 28)
	usual := cacheJob{
		Data:   caches.Data{Capacity: s.cacheBytes, Keys: keys, MinValue: 32, MaxValue: 4 << 10},
		WarmUp: 2 * int64(keys), Phases: []cachePhase{mixedPhase}, Duration: s.cacheTiming,
	}
	phases, uniform, large, tenfold := usual, usual, usual, usual
	phases.Phases = append([]cachePhase{mixedPhase}, otherPhases...)
	uniform.Data.Uniform, uniform.WarmUp = true, int64(keys)
	large.Data.MinValue, large.Data.MaxValue, large.Data.Keys, large.WarmUp = 64<<10, 64<<10, keys/64, int64(keys/16)
	tenfold.Data.Capacity, tenfold.Data.Keys, tenfold.WarmUp = 10*s.cacheBytes, 10*keys, int64(keys)
	return []cacheCase{
		{"usual", "The usual data", usual, s.cacheRounds, cacheContenders},
		{"phases", "The usual data under other mixes", phases, max(s.longRounds, s.cacheRounds/3), cacheContenders},
		{"uniform", "Sizes spread evenly over the bytes", uniform, s.longRounds, cacheContenders},
		{"64KiB", "Values of 64 KiB, and a 64th of the keys", large, s.longRounds, cacheContenders},
		{"tenfold", "Ten times the capacity and the keys", tenfold, s.longRounds, s.cacheTenfold},
	}
}

// cache measures package bytecache beside the caches that Go programs use.
func (s *suite) cache() error {
	cases := s.cacheCases()
	steps := 0
	for _, c := range cases {
		steps += c.rounds * len(c.contenders)
	}
	s.expect(steps)
	usual := cases[0].job
	s.report.Section("A byte cache")
	s.report.Textf("Each contender has a process of its own, a capacity of %d MiB, and %d keys of %d bytes, drawn by Zipf's law with "+
		"exponent %v. Values take 32 bytes to 4 KiB, spread evenly over the doublings. The cache is filled with the most popular keys "+
		"and warmed by %d operations, or fewer with other data; a timing lasts %v. In the mixed load two goroutines write 10%% of the time, and otherwise read "+
		"both ends of a value, or set it after a miss. Of the other mixes, whole reads each cache line of a value, reads never sets, "+
		"batches is reads by ViewMany of %d keys, which no peer has, crowd has 64 goroutines, and writes never reads. Latencies are those of the mixed load, with the clock's own time. Resident "+
		"memory is the whole process's after the mixed load. The schemes' names stand for bytecache, through plain calls of View and Set.",
		usual.Data.Capacity>>20, usual.Data.Keys, caches.KeyBytes, caches.Skew, usual.WarmUp, usual.Duration, caches.BatchKeys)
	results := map[string]standings{}
	for _, c := range cases {
		var contenders []contender
		for _, name := range c.contenders {
			job := c.job
			if job.Contender = name; s.cpuProfile != "" && c.name == "usual" {
				job.Profile = s.cpuProfile + "." + name
			}
			contenders = append(contenders, contender{name, job.inChild})
		}
		all, err := s.compare(fmt.Sprintf("Cache/data=%s/impl=", c.name), c.rounds, contenders)
		if err != nil {
			return err
		}
		units := []string{mixedPhase.unit(), hitRatio, resident}
		if len(c.job.Phases) > 1 {
			units = []string{medianLatency, tailLatency, farLatency}
			for _, phase := range otherPhases[1:] {
				units = append(units, phase.unit())
			}
		}
		s.report.Textf("%s:", c.title)
		s.report.Table(all.table(contenders, units...))
		results[c.name] = all
	}
	s.cacheTargets(results["usual"], results["phases"])
	s.report.Figure(cacheFigure(cases, results))
	return nil
}

// best returns the best figure of some contenders in each round.
func (all standings) best(unit string, pick func(report.Sample) float64, names ...string) (figures report.Sample) {
	for round := range all[names[0]][unit] {
		var each report.Sample
		for _, name := range names {
			each = append(each, all[name][unit][round])
		}
		figures = append(figures, pick(each))
	}
	return figures
}

func (s *suite) cacheTargets(usual, phases standings) {
	most, least := slices.Max[report.Sample], slices.Min[report.Sample]
	for _, name := range cacheContenders[:2] {
		ours, who := usual[name], fmt.Sprintf("Cache on %s: ", name)
		lead := func(what string, all standings, ours, theirs cachePhase, target float64) {
			s.report.Target(who+what, all[name][ours.unit()].Over(all.best(theirs.unit(), most, caches.Peers...)), report.AtLeast(target))
		}
		lead("throughput over the fastest peer's", usual, mixedPhase, mixedPhase, 1.4)
		lead("writes alone over the fastest peer's", phases, writesPhase, writesPhase, 0.9)
		lead("ViewMany over the fastest peer's reads", phases, batchesPhase, readsPhase, 2.5)
		s.report.Target(who+"hit ratio over fastcache's and freecache's", ours[hitRatio].Over(usual.best(hitRatio, most, "fastcache", "freecache")), report.AtLeast(1))
		s.report.Target(who+"resident memory over the leanest peer's", ours[resident].Over(usual.best(resident, least, caches.Peers...)), report.AtMost(1))
	}
}

// height is that of a bar, which is left out for what was not measured.
func height(s report.Sample) float64 {
	if len(s) == 0 {
		return 0
	}
	return s.Median()
}

func cacheFigure(cases []cacheCase, results map[string]standings) report.Figure {
	const rate = "million operations a second"
	byData := report.Panel{Title: "Mixed load, by data", YLabel: rate}
	byMix := report.Panel{Title: "Usual data, by mix", YLabel: rate}
	hits := report.Panel{Title: "Hit ratio", YLabel: "per cent"}
	memory := report.Panel{Title: "Resident memory", YLabel: "times the capacity", Rules: []float64{1}}
	for _, name := range cacheContenders {
		for _, c := range cases {
			got := results[c.name][name]
			if len(c.job.Phases) > 1 {
				for _, phase := range otherPhases[1:] {
					byMix.AddBar(phase.Name, name, got[phase.unit()].Median())
				}
				continue
			}
			byData.AddBar(c.name, name, height(got[mixedPhase.unit()]))
			hits.AddBar(c.name, name, height(got[hitRatio]))
			memory.AddBar(c.name, name, height(got[resident])*1e6/float64(c.job.Data.Capacity))
		}
	}
	return report.Figure{Name: "cache", Title: "bytecache beside other byte caches", Panels: []report.Panel{byData, byMix, hits, memory}}
}
