package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/reclaim/reclaim/bench/internal/report"
	"github.com/reclaim/reclaim/bench/internal/schemes"
	"github.com/reclaim/reclaim/bench/internal/workload"
	"github.com/reclaim/reclaim/bench/internal/xenium"
	"github.com/reclaim/reclaim/internal/base/backoff"
)

// A rival is xenium in one setting, and our time over its time in each case.
type rival struct {
	name, title string
	backsOff    bool
	cases       []string
	ratios      report.Sample
	alone       report.Sample // those on one thread
	panel       report.Panel
}

func (s *suite) againstXenium() error {
	s.report.Section("Against xenium")
	if len(s.micros) == 0 {
		s.skip("-workloads selects none that xenium runs")
		return nil
	}
	rivals := newRivals()
	rows, err := s.xeniumTable(rivals, s.micros)
	if rows == nil {
		return err
	}
	s.report.Textf("The same algorithm, scheme, keys and mix on both sides, with %d operations to a region. xenium has jemalloc, "+
		"the paper's thresholds, and for lfrc a local free list and the faster of padded and unpadded counts. "+
		"Our containers always back off after a lost compare-and-swap, for %d to %d spins.", workload.Batch, backoff.MinSpins, backoff.MaxSpins)
	s.report.Table(rows)
	s.summarizeRivals(rivals)
	return nil
}

func newRivals() []*rival {
	return []*rival{
		{name: "xenium", title: "xenium with no backoff, its default"},
		{name: "xenium-backoff", title: "xenium with our backoff", backsOff: true},
	}
}

// arraysAgainstXenium compares SegQueue with ramalhete_queue, and Deque with chase_work_stealing_deque.
func (s *suite) arraysAgainstXenium() error {
	s.report.Section("Arrays against xenium")
	s.report.Textf("On a held handle, with %d operations to a region. Half of the operations add, and half take. "+
		"A deque's second thread only steals.", workload.Batch)
	for _, c := range []struct {
		workload.Micro
		target float64
	}{{workload.SegQueue, 1.2}, {workload.Deque, 1.5}} {
		rivals := newRivals()[:1]
		rows, err := s.xeniumTable(rivals, []workload.Micro{c.Micro})
		if rows == nil {
			return err
		}
		s.report.Table(rows)
		s.report.Target(c.Title+", time over xenium's: geometric mean", report.Sample{rivals[0].ratios.GeoMean()}, report.AtMost(c.target))
		s.report.Target("The same on one thread", report.Sample{rivals[0].alone.GeoMean()}, report.AtMost(c.target))
	}
	return nil
}

// xeniumTable measures all cases of some workloads. It returns no rows if xenium is not installed.
func (s *suite) xeniumTable(rivals []*rival, micros []workload.Micro) ([][]string, error) {
	driver, err := xenium.Build()
	if errors.Is(err, xenium.ErrMissing) {
		s.skip(err.Error())
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	s.expect(len(micros) * len(s.peerThreads) * len(s.schemes) * s.rounds * (1 + len(rivals)))
	rows := [][]string{{"Workload", "Threads", "Scheme", "Ours, ns/op"}}
	for _, r := range rivals {
		rows[0] = append(rows[0], r.name+", ns/op", "Ratio")
	}
	for _, m := range micros {
		for _, threads := range s.peerThreads {
			for _, scheme := range schemes.AsInThePaper(s.schemes) {
				row, err := s.xeniumCase(driver, rivals, m, threads, scheme)
				if err != nil {
					return nil, err
				}
				rows = append(rows, row)
			}
		}
	}
	return rows, nil
}

// xeniumCase measures one case, adds it to the rivals, and returns its table row.
func (s *suite) xeniumCase(driver xenium.Driver, rivals []*rival, m workload.Micro, threads int, scheme schemes.Named) ([]string, error) {
	contenders := []contender{timeOurs("ours", scheme.Default, threads, s.duration, m.Ours)}
	for _, r := range rivals {
		contenders = append(contenders, contender{r.name, func() (outcome, error) {
			t, err := driver.Time(m, scheme.Name, r.backsOff, threads, s.duration)
			return timed(t), err
		}})
	}
	prefix := fmt.Sprintf("Xenium/workload=%s/threads=%d/scheme=%s/impl=", m.Name, threads, scheme.Name)
	all, err := s.compare(prefix, s.rounds, contenders)
	if err != nil {
		return nil, err
	}
	ours := all["ours"][nsPerOp]
	row := []string{m.Name, fmt.Sprint(threads), scheme.Name, ours.String()}
	for _, r := range rivals {
		theirs := all[r.name][nsPerOp]
		ratio := ours.Over(theirs)
		r.cases = append(r.cases, fmt.Sprintf("%s, %s, %s", m.Name, threadCount(threads), scheme.Name))
		r.ratios = append(r.ratios, ratio.Median())
		if threads == 1 {
			r.alone = append(r.alone, ratio.Median())
		}
		r.panel.AddBar(m.Name+"\n"+threadCount(threads), scheme.Name, ratio.Median())
		row = append(row, theirs.String(), ratio.String())
	}
	return row, nil
}

func threadCount(n int) string {
	if n == 1 {
		return "1 thread"
	}
	return fmt.Sprint(n, " threads")
}

func (s *suite) summarizeRivals(rivals []*rival) {
	figure := report.Figure{Name: "xenium", Title: "Our time over xenium's (below 1, we are faster)", Columns: 1}
	rows := [][]string{append([]string{"Geometric mean", "all", "worst cell"}, schemes.Names(s.schemes)...)}
	for _, r := range rivals {
		mean, worst := r.ratios.GeoMean(), slices.Max(r.ratios)
		if r == rivals[0] {
			s.report.Target(fmt.Sprintf("Time over %s: geometric mean of %d cases", r.title, len(r.cases)), report.Sample{mean}, report.AtMost(0.7))
			s.report.Target("The same: geometric mean on one thread", report.Sample{r.alone.GeoMean()}, report.AtMost(0.7))
			s.report.Target(fmt.Sprintf("The same: worst cell (%s)", r.cases[slices.Index(r.ratios, worst)]), report.Sample{worst}, report.AtMost(1.4))
		}
		row := []string{r.title, report.Number(mean), report.Number(worst)}
		for _, series := range r.panel.Series {
			row = append(row, report.Number(report.Sample(series.Values).GeoMean()))
		}
		rows = append(rows, row)
		r.panel.Title = fmt.Sprintf("Against %s: geometric mean %.2f", r.title, mean)
		r.panel.YLabel, r.panel.Rules = "time ratio", []float64{1}
		figure.Panels = append(figure.Panels, r.panel)
	}
	s.report.Table(rows)
	s.report.Figure(figure)
}
