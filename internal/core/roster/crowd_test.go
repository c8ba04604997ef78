package roster

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestBurstIsPrunedOnceItIsLargeAndHalfOfTheRoster(t *testing.T) {
	for members, due := range map[int]int{spareMembers + 8: spareMembers + 1, 4 * spareMembers: 2*spareMembers + 1} {
		c := newClub()
		for range members {
			c.Borrow()
		}
		for returned := 1; returned <= due; returned++ {
			require.Equal(t, returned == due, c.CountFirstReturn())
		}
	}
}

func TestSearchForALostMemberIsBounded(t *testing.T) {
	for held, found := range map[int]bool{searchLimit - 1: true, searchLimit: false} {
		c := newClub()
		lost := c.Borrow()
		for range held {
			c.Borrow()
		}
		lost.state.Store(released)
		require.Equal(t, found, c.Borrow() == lost)
	}
}

func TestRosterWithoutTheHeavyFenceHasNoSeats(t *testing.T) {
	c := new(club)
	c.Init(c, false)
	require.Empty(t, c.Seats)
}

func TestEntryIsNotAloneBesideAHeldOne(t *testing.T) {
	c := newClub()
	e, other := c.Borrow(), c.Borrow()
	require.False(t, c.Alone(e))
	c.Return(other)
	require.True(t, c.Alone(e))
}
