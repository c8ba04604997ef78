//go:build reclaimsim

package explored

import (
	"testing"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/sim"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/tests/testkit/simtest"
)

// closeDuring closes an arena, and gives back what it can, from some step of f on.
func (c *rig) closeDuring(closeArena, f func()) {
	c.sim.Go(func() {
		sim.Go(func() { // from here, which spares the schedules in which f finds the arena closed
			closeArena()
			c.sweepOnce()
		})
		unlessClosed(f)
		atomicx.Pause() // or the end of the thread would act as a fence
	})
	c.sim.Wait()
}

func (c *rig) mustHaveNoMemory() {
	if c.drain(); c.domain.Stats().ReservedBytes != 0 {
		c.sim.Failf("a closed arena has kept its memory: %+v", c.domain.Stats())
	}
}

func closeUnderAGuard(c *rig, nodes *reclaim.Arena[int], open func() func()) {
	var release func()
	if c.closeDuring(nodes.Close, func() { release = open() }); release != nil {
		if c.domain.Stats().ReservedBytes == 0 {
			c.sim.Failf("a guard has opened, and its arena's memory is gone")
		}
		release()
	}
	c.mustHaveNoMemory()
}

func unhooked() reclaim.Scheme { return longRuns }

// It takes three preemptions for a guard to find the arena open, and then to open between the
// fence that empties the caches and the one that follows the bit Closing.
func TestGuardIsRefusedOrKeepsItsArena(t *testing.T) {
	onOpenings(t, openings[:2], reclaimtest.Config{}, simtest.Bounds{Short: 2, Default: 3, Deep: 3}, unhooked, closeUnderAGuard)
}

func TestFrozenCloseOfAnArenaBlocksNoGuard(t *testing.T) {
	onOpenings(t, openings, reclaimtest.Config{Freeze: true}, simtest.Bounds{Short: 1, Default: 1, Deep: 2}, unhooked, closeUnderAGuard)
}

// A guard of another arena is open already, or was the last.
func TestGuardAwayFromHomeIsRefusedOrKeepsItsArena(t *testing.T) {
	for name, beside := range map[string]bool{"beside": true, "after": false} {
		t.Run(name, func(t *testing.T) {
			onBothFences(t, longRuns, reclaimtest.Config{}, twice, func(s *reclaimtest.Sim, on setting) {
				c := &rig{sim: s, domain: on.domain(s)}
				nodes := reclaim.NewArena[int](c.domain)
				other, h := reclaim.NewArena[int](c.domain).BorrowGuard()
				if nodes.Free(h, nodes.New(h)); !beside {
					other.Release()
				}
				if closeUnderAGuard(c, nodes, func() func() { return nodes.Guard(h).Release }); beside {
					other.Release()
				}
				h.Release()
			})
		})
	}
}

func TestRetireIsRefusedOrFinalizedBeforeItsArenaGoes(t *testing.T) {
	for name, earlier := range map[string]int{"first": 0, "run": 2} {
		t.Run(name, func(t *testing.T) {
			onBothFences(t, longRuns, reclaimtest.Config{}, twice, func(s *reclaimtest.Sim, on setting) {
				k, retired := newStock(s, on.domain(s)), 0
				retire := func() {
					k.retire()
					retired++
				}
				for k.add(); retired < earlier; k.add() {
					retire()
				}
				k.closeDuring(k.nodes.Close, retire)
				if k.domain.Stats().ReservedBytes == 0 && len(k.finalized) != retired {
					s.Failf("an arena's memory is gone under a pending node")
				}
				k.holder.Release()
				if k.mustHaveNoMemory(); len(k.finalized) != retired {
					s.Failf("%d of %d retired nodes were finalized", len(k.finalized), retired)
				}
			})
		})
	}
}

// The checked build panics if a node is born in an arena whose memory has gone.
func TestNewIsRefusedOrEndsBeforeItsArenaGoes(t *testing.T) {
	for name, earlier := range map[string]int{"first": 0, "cached": 2} {
		t.Run(name, func(t *testing.T) {
			onBothFences(t, longRuns, reclaimtest.Config{}, twice, func(s *reclaimtest.Sim, on setting) {
				c := &rig{sim: s, domain: on.domain(s)}
				nodes, h := reclaim.NewArena[int](c.domain), c.domain.Handle()
				for range earlier {
					nodes.New(h)
				}
				c.closeDuring(nodes.Close, func() { nodes.New(h) })
				h.Release()
				if c.mustHaveNoMemory(); c.domain.Stats().Live != 0 {
					s.Failf("a node outlives its arena: %+v", c.domain.Stats())
				}
			})
		})
	}
}

func TestFinalizerIsRefusedOrKeepsAClosedArena(t *testing.T) {
	onBothFences(t, longRuns, reclaimtest.Config{}, twice, func(s *reclaimtest.Sim, on setting) {
		c := &rig{sim: s, domain: on.domain(s)}
		closed, h := reclaim.NewArena[int](c.domain), c.domain.Handle()
		closed.New(h)
		other := reclaim.NewArena[int](c.domain, reclaim.WithFinalizer(func(h *reclaim.Handle, _ *int) {
			unlessClosed(func() {
				p := closed.New(h)
				if atomicx.Pause(); closed.ReservedBytes() == 0 {
					s.Failf("an arena's memory is gone under a finalizer that uses it")
				}
				closed.Retire(h, p)
			})
		}))
		p := other.New(h)
		closed.Close()
		// The sweep comes first, so that the node may be retired too late for it to wait.
		s.Go(func() {
			sim.Go(func() { other.Free(h, p) })
			c.sweepOnce()
		})
		s.Wait()
		h.Release()
		other.Close()
		c.mustHaveNoMemory()
	})
}

// The new guard's record comes before the old one's in a walk through the records.
func TestGracefulArenaStaysUnderGuardsThatTakeTurns(t *testing.T) {
	onBothFences(t, longRuns, reclaimtest.Config{}, twice, func(s *reclaimtest.Sim, on setting) {
		c := &rig{sim: s, domain: on.domain(s)}
		nodes := reclaim.NewArena[int](c.domain, reclaim.WithGracefulClose())
		other, h := reclaim.NewArena[int](c.domain).BorrowGuard()
		nodes.New(h)
		g := nodes.Guard(h)
		nodes.Close()
		s.Go(c.sweepOnce)
		s.Go(func() {
			next := nodes.Guard(h)
			g.Release()
			g = next
		})
		if s.Wait(); nodes.ReservedBytes() == 0 {
			s.Failf("an arena's memory is gone under a guard")
		}
		g.Release()
		other.ReleaseHandle()
		c.mustHaveNoMemory()
	})
}
