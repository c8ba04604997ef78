//go:build reclaimsim

package bytecache

import (
	"testing"

	"github.com/reclaim/reclaim/lfrc"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/tests/testkit/simtest"
)

// Clear has no guard on the entries that it has taken. The victim is picked in advance, which
// saves the search a preemption.
func TestExploreVictimOutlastsAClearThatHasTakenIt(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{MaxSteps: 20_000}, simtest.Bounds{Short: 1, Default: 1, Deep: 2}, func(s *reclaimtest.Sim) {
		c := New(s.Domain(lfrc.New()), 1<<20)
		if err := c.Set(nil, nil); err != nil {
			s.Failf("%v", err)
		}
		var b batch
		c.store.pick(&c.store.shards[0], small, true, 1, &b)
		s.Go(func() {
			g, h := c.store.nodes.BorrowGuard()
			c.store.removeVictims(h, g, &b)
			g.ReleaseHandle()
		})
		s.Go(c.Clear)
		s.Wait()
		c.Close()
	})
}
