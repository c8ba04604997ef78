//go:build reclaimsim

package retire

import (
	"testing"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/sim"
	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/core/handshake"
	"github.com/reclaim/reclaim/tests/testkit/partsim"
)

func TestExploreNoPileIsLost(t *testing.T) {
	partsim.Explore(t, sim.Config{Preemptions: 1, MaxSteps: 100}, func() {
		s := new(Shared)
		for range 2 {
			sim.Go(func() { s.putAside(new(pile)) })
		}
		if sim.Wait(); s.aside.Load().next == nil {
			sim.Fail("a pile is lost")
		}
	})
}

func TestExploreVisitOverlapsNoChangeOfTheKeptList(t *testing.T) {
	for name, change := range map[string]func(*Local, alloc.Node){
		"Keep":      func(l *Local, n alloc.Node) { l.Keep(n, 0) },
		"FreeKept":  func(l *Local, _ alloc.Node) { l.FreeKept(0) },
		"StartScan": func(l *Local, _ alloc.Node) { l.StartScan(0) },
	} {
		t.Run(name, func(t *testing.T) {
			partsim.Explore(t, sim.Config{Preemptions: 2, MaxSteps: 1000}, func() {
				l, _ := newLocals()
				keepMadeUp(l, 1, 1)
				s, n := l.Stock(), l.Admit(classOfWords(nil), 2, 1)
				sim.Go(func() { change(l, n) })
				sim.Go(func() {
					l.words.Raise(handshake.ShareGarbage)
					atomicx.HeavyFence()
					l.Visit()
				})
				if sim.Wait(); int(s.counts.Retired()-s.passed.Load()) != s.kept.Len() {
					sim.Fail("the count of kept nodes is wrong")
				}
			})
		})
	}
}
