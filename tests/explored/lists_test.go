//go:build reclaimsim

package explored

import (
	"context"
	"slices"
	"testing"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/garbage"
	"github.com/reclaim/reclaim/internal/core/maintain"
	"github.com/reclaim/reclaim/internal/core/tally"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/tests/testkit/simtest"
)

var twice = simtest.Bounds{Short: 2, Default: 3, Deep: 4}

// runOf returns a batch of one run.
func runOf(nodes ...uintptr) *garbage.Batch {
	b := new(garbage.Batch)
	b.Add(garbage.Header{Stamp: uint64(nodes[0])}, nodes)
	return b
}

func TestSharedListLosesNoNode(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{}, twice, func(s *reclaimtest.Sim) {
		var list garbage.List
		var taken garbage.Batch
		list.Init(new(garbage.Spare))
		s.Go(func() { list.Add(runOf(1, 2)) })
		s.Go(func() { list.Add(runOf(3)) })
		s.Go(func() { list.Take(&taken, 1) })
		s.Wait()
		list.Take(&taken, 10)
		_, nodes := taken.View()
		if slices.Sort(nodes); !slices.Equal(nodes, []uintptr{1, 2, 3}) {
			s.Failf("%v were taken, of 1, 2 and 3", nodes)
		}
	})
}

// An idleDomain has nothing to maintain.
type idleDomain struct{ maintain.Domain }

func (idleDomain) Totals() tally.Totals { return tally.Totals{} }
func (idleDomain) Held() int            { return 0 }
func (idleDomain) GiveBack(bool)        {}

func TestEachCleanupRunsOnce(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{}, light, func(s *reclaimtest.Sim) {
		var k maintain.Keeper
		k.Init(maintain.Settings{Domain: idleDomain{}, Book: new(tally.Book)})
		var runs [2]int
		for i := range runs {
			s.Go(func() {
				k.Later(func() { runs[i]++ })
				if err := k.Drain(context.Background()); err != nil {
					s.Failf("%v", err)
				}
			})
		}
		if s.Wait(); runs != [2]int{1, 1} {
			s.Failf("the cleanups ran %v times", runs)
		}
	})
}

// A sweptDomain fails the run if Drain gives memory back during a sweep, which keeps closed arenas.
type sweptDomain struct {
	idleDomain
	sim      *reclaimtest.Sim
	sweeping bool
}

func (*sweptDomain) MayGiveBack() bool { return false }

func (d *sweptDomain) Sweep(context.Context) (more bool) {
	d.sweeping = true
	atomicx.Pause()
	d.sweeping = false
	return false
}

func (d *sweptDomain) GiveBack(patient bool) {
	if atomicx.Pause(); !patient && d.sweeping {
		d.sim.Failf("Drain gives memory back while the timer sweeps")
	}
}

func TestTimerStandsAsideForDrain(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{Timers: true}, simtest.Bounds{Short: 3, Default: 3, Deep: 4}, func(s *reclaimtest.Sim) {
		var k maintain.Keeper
		k.Init(maintain.Settings{Domain: &sweptDomain{sim: s}, Book: new(tally.Book)})
		s.Go(func() {
			k.Later(func() {}) // which gives the timer a reason to sweep
			k.Wake()
			s.Yield() // as good as one more preemption
			if err := k.Drain(context.Background()); err != nil {
				s.Failf("%v", err)
			}
		})
	})
}
