//go:build reclaimsim

package roster

import (
	"testing"

	"github.com/reclaim/reclaim/internal/base/sim"
	"github.com/reclaim/reclaim/tests/testkit/partsim"
)

// The explorer's build pins nobody, and so has no seats. Here one thread plays all the
// goroutines of processor 0, and another takes their members away.
func TestExploreSeatLendsNoMemberThatIsDropped(t *testing.T) {
	for name, seated := range map[string]bool{"parked": true, "empty": false} {
		t.Run(name, func(t *testing.T) {
			partsim.Explore(t, sim.Config{Preemptions: 2, MaxSteps: 2000}, func() {
				c := newClub()
				c.Seats = NewSeats(c.ID)[:1]
				use := func() {
					e := c.Seats.Claim(0)
					if e == nil {
						e = c.Borrow()
						c.TakeSeat(e)
					}
					if e.State() != c.ID || !listed(c, e) {
						sim.Fail("a member was taken from its holder")
					}
					c.Return(e)
				}
				if seated {
					use()
				}
				sim.Go(func() {
					use()
					use()
				})
				sim.Go(func() { c.Prune(true) })
				sim.Wait()
			})
		})
	}
}

func listed(c *club, e *Entry) (found bool) {
	for other := range c.All {
		found = found || other == e
	}
	return found
}
