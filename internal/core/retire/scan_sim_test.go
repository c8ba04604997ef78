//go:build reclaimsim

package retire

import (
	"testing"

	"github.com/reclaim/reclaim/internal/base/sim"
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
