//go:build reclaimsim

package explored

import (
	"testing"

	"github.com/reclaim/reclaim/hazard"
	"github.com/reclaim/reclaim/lfrc"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/stampit"
	"github.com/reclaim/reclaim/tests/testkit/simtest"
)

// The reader counts itself in late, between the last guard's count and its claim.
func TestLastGuardAndALateReaderFreeANodeOnce(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{}, simtest.Bounds{Short: 2, Default: 2, Deep: 3}, func(s *reclaimtest.Sim) {
		c := newRig(s, s.Domain(lfrc.New()))
		write, h := c.replacer(1), c.domain.Handle()
		g := c.nodes.Guard(h)
		g.Acquire(&c.root)
		c.thread(c.read)
		s.Go(func() {
			write(h)
			g.ReleaseHandle()
		})
		c.end()
	})
}

func TestRivalsOnAMapForOneSpareLoseNoNode(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{MaxSteps: 20_000}, heavy, func(s *reclaimtest.Sim) {
		d := s.Domain(hazard.New())
		m := lockfree.NewMap[int, int](d, lockfree.WithMaxBytes(1<<11))
		for range 2 {
			s.Go(func() { m.Store(1, 1) })
		}
		s.Wait()
		if m.Close(); d.Stats().Live != 0 {
			s.Failf("a node was lost: %+v", d.Stats())
		}
	})
}

func TestClearIsNotLostToAResize(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{MaxSteps: 20_000}, heavy, func(s *reclaimtest.Sim) {
		m := lockfree.NewMap[int, int](s.Domain(hazard.New()))
		for key := range 3 {
			m.Store(key, 1)
		}
		s.Go(m.Clear)
		s.Go(func() { m.Store(3, 1) }) // the fourth entry makes the table grow
		s.Wait()
		if _, found := m.Load(0); found {
			s.Failf("a key has outlasted Clear")
		}
		m.Close()
	})
}

// A call without a view has a short way of its own to the entry.
func TestPlainLoadAndStoreGuardTheirEntry(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{}, heavy, func(s *reclaimtest.Sim, on setting) {
		m := lockfree.NewMap[int, int](on.domain(s))
		m.Store(1, 1)
		s.Go(func() {
			if value, _ := m.Load(1); value != 1 && value != 2 {
				s.Failf("Load returned %d", value)
			}
			m.Store(1, 3)
		})
		s.Go(func() { m.Store(1, 2) })
		s.Wait()
		m.Close()
	})
}

// The second thread lets the first one's node in, frees it, and leaves a key of the same
// hash for the first to compare it with.
func TestInserterGuardsItsOwnNode(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{MaxSteps: 20_000}, heavy, func(s *reclaimtest.Sim) {
		m := lockfree.NewMap[int, int](s.Domain(lfrc.New()))
		for key := range 4 {
			m.Load(key) // in this build, that gives 2 and 3 one hash
		}
		s.Go(func() { m.Store(2, 1) })
		s.Go(func() {
			m.Store(2, 2)
			m.Delete(2)
			m.Store(2, 3)
			m.Store(3, 3)
		})
		s.Wait()
		m.Close()
	})
}

// A helper that is late may still let a node in that the table has turned down. So each new
// attempt needs a new node, and the old one must wait for the guards on it.
func TestMapRetiresANodeThatWasTurnedDown(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{MaxSteps: 20_000}, heavy, func(s *reclaimtest.Sim) {
		d := s.Domain(stampit.New())
		m, h := lockfree.NewMap[int, int](d), d.Handle()
		region := h.Enter() // keeps what is retired pending
		var turnedDown int64
		for range 2 {
			s.Go(func() {
				inserted := false
				m.Compute(1, func(_ int, loaded bool) (int, lockfree.ComputeOp) {
					if inserted {
						turnedDown++
					}
					inserted = !loaded
					return 1, lockfree.UpdateOp
				})
			})
		}
		if s.Wait(); d.Stats().Pending != turnedDown+1 {
			s.Failf("%d nodes were turned down and one was replaced, but %d are retired", turnedDown, d.Stats().Pending)
		}
		region.Leave()
		h.Release()
		m.Close()
	})
}
