//go:build reclaimsim

package reclaim

import (
	"testing"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/sim"
	"github.com/reclaim/reclaim/internal/core/member"
	"github.com/reclaim/reclaim/internal/memory/slab"
	"github.com/reclaim/reclaim/tests/testkit/partsim"
)

// byCounts is package lfrc's scheme, which cannot be imported here.
type byCounts struct{}

func (byCounts) NewPlan() Plan {
	return Plan{Protection: ByCall, Counted: true, Join: (*Member).CountingHooks}
}

// Through the API an earlier fence comes first, and the search would need more preemptions.
func TestExploreSettleDiscardsNoCount(t *testing.T) {
	for name, opts := range map[string][]Option{"asymmetric": nil, "portable": {WithPortableFences()}} {
		t.Run(name, func(t *testing.T) {
			for _, resets := range []bool{true, false} {
				partsim.Explore(t, sim.Config{Preemptions: 3, MaxSteps: 2000}, func() { settleBesideAGuard(NewDomain(byCounts{}, opts...), resets) })
			}
		})
	}
}

func settleBesideAGuard(d *Domain, resets bool) {
	nodes := NewArena[int](d)
	g, h := nodes.BorrowGuard()
	var link ConcurrentPtr[int]
	link.Init(nodes.New(h))
	slot := slab.AddressOf(toWord(link.Load()))
	sim.Go(func() {
		if g.Acquire(&link); resets {
			g.Reset()
		}
	})
	sim.Go(func() {
		d.roster.Settle(func(uintptr) bool { return true }, func() {
			if atomicx.Pause(); !member.Uncounted(slot) {
				sim.Fail("a page is discarded under a count")
			}
		})
	})
	sim.Wait()
}
