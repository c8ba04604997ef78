package main

import (
	"slices"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bench/internal/report"
	"github.com/reclaim/reclaim/bench/internal/schemes"
	"github.com/reclaim/reclaim/bench/internal/workload"
)

// idleHandles times retiring beside handles that are held and do nothing.
func (s *suite) idleHandles() error {
	s.report.Section("Cost per retired node against idle handles")
	s.report.Textf("One goroutine allocates and retires nodes, %d to a region. The other handles were busy a moment ago. "+
		"qsbr is left out: a held handle that stays silent stops it from freeing anything.", workload.Batch)
	chosen := slices.DeleteFunc(slices.Clone(s.schemes), func(n schemes.Named) bool { return n.Name == "qsbr" })
	if len(chosen) == 0 {
		s.skip("no other scheme is selected")
		return nil
	}
	handles := []int{2, 16, 256, 4096}
	s.expect(len(handles) * len(chosen) * s.rounds)
	w, err := s.sweep("Idle", "handles", handles, s.rounds, func(idle int) (list []contender) {
		for _, scheme := range chosen {
			list = append(list, inDomain(scheme.Name, scheme.Default, func(d *reclaim.Domain) outcome {
				release := workload.HoldIdle(d, idle)
				defer release()
				t := workload.Time(workload.Retire(d), 1, s.duration)
				return timed(t, report.Metric{Value: float64(d.Stats().Pending), Unit: nodesAfterStop})
			}))
		}
		return list
	})
	if err != nil {
		return err
	}
	s.report.Table(w.table(nsPerOp))
	s.report.Table(w.table(nodesAfterStop))
	s.report.Figure(report.Figure{Name: "idle", Title: "Retiring beside held, idle handles", Panels: []report.Panel{
		w.panel("Time per retired node", nsPerOp), w.panel("Unreclaimed nodes at the end", nodesAfterStop),
	}})
	s.report.Target("stampit: cost per retired node, 4096 idle handles over 2", w.rise("stampit", nsPerOp, 0, len(handles)-1), report.AtMost(1.5))
	return nil
}
