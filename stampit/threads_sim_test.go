//go:build reclaimsim

package stampit

import (
	"slices"
	"testing"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/reclaimtest"
)

// byHand is a scheme whose threads have no hooks, so that a test can take their steps.
type byHand struct{ joined func(*reclaim.Member) }

func (b byHand) NewPlan() reclaim.Plan {
	return reclaim.Plan{Join: func(m *reclaim.Member) reclaim.Hooks {
		b.joined(m)
		return reclaim.Hooks{Retire: m.Free, Collect: func() {}}
	}}
}

// withThreads gives test three threads that have no block yet. The last has a guard open.
func withThreads(t *testing.T, test func(s *reclaimtest.Sim, recaller, idle, reading *thread)) {
	race(t, 1, 0, func(s *reclaimtest.Sim, p *pool, _ []index) {
		var threads []*thread
		d := s.Domain(byHand{func(m *reclaim.Member) {
			threads = append(threads, &thread{scheme: scheme{leaseLength: 10}, member: m, pool: p, pace: newPace(10)})
		}})
		first, second := d.Handle(), d.Handle()
		g, _ := reclaim.NewArena[int](d).BorrowGuard()
		test(s, threads[0], threads[1], threads[2])
		g.ReleaseHandle()
		first.Release()
		second.Release()
	})
}

func TestReaderKeepsItsBlockWhenARecallMeetsTheEndOfItsLease(t *testing.T) {
	withThreads(t, func(s *reclaimtest.Sim, recaller, _, reading *thread) {
		reading.takeBlock()
		reading.startLease()
		s.Go(recaller.recallLeases)
		s.Go(func() {
			if !reading.endLease() {
				s.Failf("a block is left in the pool with no owner")
			}
		})
		s.Wait()
	})
}

func TestRecallAsksTheOwnerOfTheLeaseThatItEnds(t *testing.T) {
	withThreads(t, func(s *reclaimtest.Sim, recaller, idle, reading *thread) {
		idle.takeBlock()
		idle.startLease()
		s.Go(recaller.recallLeases)
		s.Go(func() {
			idle.drop()
			reading.takeBlock()
			reading.startLease()
		})
		if s.Wait(); !slices.Contains(newestFirst(reading.pool), reading.block) {
			s.Failf("a reader's block was taken out of the pool")
		}
	})
}

func TestNodeThatIsSharedAsTheLastReaderLeavesIsFreed(t *testing.T) {
	race(t, 1, 0, func(s *reclaimtest.Sim, _ *pool, _ []index) {
		d := s.Domain(New(WithoutLeases()))
		nodes, writer := reclaim.NewArena[int](d), d.Handle()
		g, _ := nodes.BorrowGuard()
		nodes.Retire(writer, nodes.New(writer))
		s.Go(writer.Release)
		s.Go(g.ReleaseHandle)
		if s.Wait(); d.Stats().Pending != 0 {
			s.Failf("a node waits, though all have left")
		}
	})
}
