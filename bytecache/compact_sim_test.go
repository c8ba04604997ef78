//go:build reclaimsim

package bytecache

import (
	"context"
	"testing"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
	"github.com/reclaim/reclaim/tests/testkit/simtest"
)

// The second entry lies in a slab of its own, and is moved to the slot of the first while it
// is read and set.
func TestExploreMoveMeetsAWrite(t *testing.T) {
	for _, scheme := range schemes.All {
		t.Run(scheme.Name, func(t *testing.T) {
			simtest.Run(t, reclaimtest.Config{Reuse: true, MaxSteps: 20_000}, simtest.Bounds{Short: 1, Default: 1, Deep: 2}, func(s *reclaimtest.Sim) {
				exploreMove(s, s.Domain(scheme.Eager))
			})
		})
	}
}

func exploreMove(s *reclaimtest.Sim, d *reclaim.Domain) {
	c, key := New(d, 1<<20), []byte("k")
	set := func(key []byte, size int) {
		if err := c.Set(key, make([]byte, size)); err != nil {
			s.Failf("%v", err)
		}
	}
	const large, small = 40_000, 1
	set(nil, large)
	set(key, large)
	c.Delete(nil)
	if err := d.Drain(context.Background()); err != nil || !c.store.beginPass() {
		s.Failf("nothing to move: %v", err)
	}
	s.Go(func() {
		h := d.Handle()
		c.store.compact(h, passStep)
		h.Release()
	})
	s.Go(func() {
		if value, _ := c.Get(nil, key); len(value) != large {
			s.Failf("a move hid the entry")
		}
		set(key, small)
	})
	s.Wait()
	if value, _ := c.Get(nil, key); len(value) != small || c.Stats().Entries != 1 {
		s.Failf("a move undid a write")
	}
	c.Close()
}
