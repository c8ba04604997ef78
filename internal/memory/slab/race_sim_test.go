//go:build reclaimsim

package slab

import (
	"fmt"
	"math/bits"
	"testing"

	"github.com/reclaim/reclaim/internal/base/sim"
	"github.com/reclaim/reclaim/tests/testkit/partsim"
)

func explore(t *testing.T, body func()) {
	partsim.Explore(t, sim.Config{Preemptions: 2, MaxSteps: 2000}, body)
}

// The taker gets either a slot that is about to be cold, or another in the same word.
func TestExploreSlotIsInUseOrFreeOrCold(t *testing.T) {
	for _, from := range []int{0, 2} {
		explore(t, func() {
			s, _ := addSlab(newPool(8, false), 4, 0)
			s.cold.slots = make([]uint64, 1)
			var taken [1]uintptr
			sim.Go(func() { s.makeCold(from, from+2) })
			sim.Go(func() { s.take(taken[:], 1) })
			sim.Wait()
			used, free, cold := uint64(1)<<((taken[0]-s.First)/s.Stride), s.free[0].Load(), s.cold.slots[0]
			if used+free+cold != 0b1111 || used|free|cold != 0b1111 || s.available.Load() != uint64(bits.OnesCount64(free)) {
				sim.Fail(fmt.Sprintf("used %04b, free %04b, cold %04b", used, free, cold))
			}
		})
	}
}

func TestExploreDeadSlabLeavesATableThatGrows(t *testing.T) {
	explore(t, func() {
		p := newPool(8, false)
		s, _ := addSlab(p, 1, 0)
		s.available.Store(dead)
		sim.Go(p.dropDead)
		sim.Go(func() { _, _ = p.grow(p.table.Load()) })
		if sim.Wait(); p.Contains(s.First) {
			sim.Fail("a slab is listed whose memory is about to go")
		}
	})
}

func TestExploreRefundsTakeNoMoreThanWasCharged(t *testing.T) {
	explore(t, func() {
		b := newPool(8, false).Budget
		b.spend(60)
		b.Charge(30)
		for range 2 {
			sim.Go(func() { b.Charge(-30) })
		}
		if sim.Wait(); b.Bytes() != 60 {
			sim.Fail("a charge was refunded twice")
		}
	})
}
