package member

import (
	"testing"

	"github.com/stretchr/testify/require"

	hs "github.com/reclaim/reclaim/internal/core/handshake"
)

func TestWalkGoesOnFromADroppedMember(t *testing.T) {
	c := newClub()
	last, middle, first := c.BorrowUnseated(), c.BorrowUnseated(), c.BorrowUnseated()
	require.Same(t, first, c.NextHeld(nil))
	middle.Release()
	c.Prune(false)
	require.Equal(t, 1, c.dropped)
	require.Same(t, last, c.NextHeld(middle))
	require.Same(t, last, c.NextHeld(first))
}

func TestSealFailsWhileAMemberIsHeldOrWorkIsLeft(t *testing.T) {
	c := newClub()
	m := c.Borrow()
	require.False(t, c.Seal(func() bool { return true }))
	m.Release()
	require.False(t, c.Seal(func() bool { return false }))
	require.True(t, c.Seal(func() bool { return true }))
	require.Nil(t, c.BorrowUnseated())
	require.PanicsWithValue(t, ClosedDomain, func() { c.Borrow() })
}

// A release that races with Seats.take parks its member with no seat. Readers alone never
// start the timer, so Prune has to.
func TestMembersParkedWithNoSeatAskForATidy(t *testing.T) {
	c := newClub()
	tooMany := spareMembers + len(c.Seats) + 1
	for range tooMany {
		require.Zero(t, c.crowded)
		c.BorrowUnseated().Words.Store(hs.Parked)
		c.Prune(false)
	}
	require.Equal(t, 1, c.crowded)
	c.Tidy()
	require.Equal(t, tooMany, c.dropped)
}

func TestBurstIsPrunedOnceItIsLargeAndHalfOfTheRoster(t *testing.T) {
	for members, due := range map[int]int{spareMembers + 8: spareMembers + 1, 4 * spareMembers: 2*spareMembers + 1} {
		c := newClub()
		var burst []*Member
		for range members {
			burst = append(burst, c.BorrowUnseated())
		}
		for _, m := range burst[:due] {
			require.Zero(t, c.dropped)
			m.Release()
		}
		require.Equal(t, due, c.dropped)
	}
}

func TestSearchForALostMemberIsBounded(t *testing.T) {
	for held, found := range map[int]bool{searchLimit - 1: true, searchLimit: false} {
		c := newClub()
		lost := c.BorrowUnseated()
		for range held {
			c.BorrowUnseated()
		}
		lost.clear(hs.Held)
		require.Equal(t, found, c.BorrowUnseated() == lost)
	}
}
