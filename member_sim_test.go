//go:build reclaimsim

package reclaim

import (
	"testing"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/sim"
	"github.com/reclaim/reclaim/internal/core/roster"
	"github.com/reclaim/reclaim/tests/testkit/partsim"
)

// A scheme with no hook at an entry counts a reader from its borrow. The explorer's build pins
// nobody, so here the reader alone uses a seat.
func TestExploreClaimOfASeatShowsBeforeTheFirstRead(t *testing.T) {
	partsim.Explore(t, sim.Config{Preemptions: 2, MaxSteps: 2000}, func() {
		d := NewDomain(atOnce{})
		writer := d.Handle()
		d.roster.Seats = roster.NewSeats(d.roster.ID)
		d.Handle().Release()
		var unlinked Word
		var reached, seen bool
		sim.Go(func() {
			d.Handle()
			reached = unlinked.Load() == 0
			atomicx.Pause() // or the end of the thread would act as a fence
		})
		sim.Go(func() {
			unlinked.Store(1)
			seen = writer.member().First() != writer.member()
		})
		if sim.Wait(); reached && !seen {
			sim.Fail("a reader reached a node, and the writer took it for released")
		}
	})
}
