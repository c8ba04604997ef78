//go:build reclaimsim

package explored

import (
	"testing"

	"github.com/reclaim/reclaim/hazard"
	"github.com/reclaim/reclaim/internal/testkit/simtest"
	"github.com/reclaim/reclaim/lfrc"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/reclaimtest"
)

// The reader counts itself in late, between the last guard's count and its claim.
func TestLastGuardAndALateReaderFreeANodeOnce(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{}, simtest.Bounds{Short: 2, Default: 2, Deep: 3}, func(s *reclaimtest.Sim) {
		c := newCell(s, s.Domain(lfrc.New()))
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

// The run fails if a node is retired twice, or never.
func TestRivalsOnAMapLoseNoNode(t *testing.T) {
	for name, call := range map[string]func(*lockfree.Map[int, int], int){
		"two clears": func(m *lockfree.Map[int, int], key int) {
			m.Clear()
			m.Store(key, 1)
		},
		"two keepers of one spare": func(m *lockfree.Map[int, int], key int) { m.Store(key, 1) },
	} {
		t.Run(name, func(t *testing.T) {
			simtest.Run(t, reclaimtest.Config{MaxSteps: 20_000}, heavy, func(s *reclaimtest.Sim) {
				m := lockfree.NewMap[int, int](s.Domain(hazard.New()), lockfree.WithMaxBytes(1<<10))
				s.Go(func() { call(m, 1) })
				s.Go(func() { call(m, 2) })
				s.Wait()
				m.Close()
			})
		})
	}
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
