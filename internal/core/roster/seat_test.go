package roster

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestSeatKeepsItsParkedEntry(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	c := newClub()
	c.Seats = NewSeats(c.ID)
	seated, other := c.Borrow(), c.Borrow()
	c.TakeSeat(seated)
	c.Return(seated)
	c.TakeSeat(other)
	require.Same(t, seated, c.Seats.Claim(0))
}
