//go:build reclaimsim

package tally

import (
	"testing"

	"github.com/reclaim/reclaim/internal/base/sim"
	"github.com/reclaim/reclaim/tests/testkit/partsim"
)

func TestExploreNodeThatCountsAsFreedWeighsNothing(t *testing.T) {
	partsim.Explore(t, sim.Config{Preemptions: 2, MaxSteps: 100}, func() {
		b, c := new(Book), new(Counts)
		c.Add(TagOf(8, 0), true)
		sim.Go(func() { b.Freed(c, 0, 1, 8) })
		sim.Go(func() {
			sum := b.Sum()
			sum.AddFreed(c)
			if sum.AddRetired(c, 1); sum.Pending() == 0 && sum.PendingBytes() != 0 {
				sim.Fail("no node is pending, and bytes are")
			}
		})
		sim.Wait()
	})
}
