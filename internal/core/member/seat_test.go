package member

import (
	"testing"

	"github.com/stretchr/testify/require"

	hs "github.com/reclaim/reclaim/internal/core/handshake"
)

// claims are the two ways to claim a seat. Each leaves the member held, with no guard.
var claims = map[string]func(*club) *Member{
	"Borrow": (*club).Borrow,
	"BorrowGuard": func(c *club) *Member {
		roster := &c.Roster
		m, r, _ := c.Seats.BorrowGuard(&roster, c.arena, hs.FirstGuard)
		r.Release()
		return m
	},
}

// withAParkedMember runs a test for each fence and each way to claim, on a club whose one member
// is parked in the caller's seat.
func withAParkedMember(t *testing.T, test func(t *testing.T, c *club, parked *Member, claim func() *Member)) {
	useOneSeat(t)
	for name, claim := range claims {
		t.Run(name, func(t *testing.T) {
			withEachFence(t, func(t *testing.T, c *club) {
				m := claim(c)
				m.Release()
				require.True(t, m.Is(hs.Parked))
				test(t, c, m, func() *Member { return claim(c) })
				require.Equal(t, c.pins, c.unpins)
			})
		})
	}
}

func TestParkedMemberIsOnlyItsSeatsUntilEvicted(t *testing.T) {
	withAParkedMember(t, func(t *testing.T, c *club, m *Member, claim func() *Member) {
		require.NotSame(t, m, c.BorrowUnseated())
		c.Prune(false)
		require.Same(t, m, claim())
		c.Prune(true)
		require.Zero(t, c.dropped, "it is held")
		m.Release()
		c.Prune(true)
		require.Equal(t, 1, c.dropped)
		require.Same(t, &nobody, c.Seats.at(0))
		require.NotSame(t, m, claim())
	})
}

func TestSeatKeepsItsParkedMember(t *testing.T) {
	withAParkedMember(t, func(t *testing.T, c *club, m *Member, claim func() *Member) {
		other := c.BorrowUnseated()
		c.Seats.take(other)
		require.True(t, other.Is(hs.NoSeat))
		require.Same(t, m, claim())
	})
}

func TestHeldMemberLosesItsSeatAndIsThenReleased(t *testing.T) {
	withAParkedMember(t, func(t *testing.T, c *club, m *Member, claim func() *Member) {
		require.Same(t, m, claim())
		other := claim()
		require.NotSame(t, m, other)
		m.Release()
		other.Release()
		require.False(t, m.Is(hs.Held|hs.Parked|hs.Dropped))
		require.Same(t, other, claim())
		require.Same(t, m, c.BorrowUnseated())
	})
}

func TestClaimThatTakesLeaveFirstKeepsItsMember(t *testing.T) {
	withAParkedMember(t, func(t *testing.T, c *club, m *Member, claim func() *Member) {
		m.Words.Raise(hs.Leave)
		require.Same(t, m, claim())
		m.Release()
		require.False(t, m.evict())
		require.Same(t, m, claim())
	})
}

func TestClaimThatFindsItsMemberGoneGetsAnother(t *testing.T) {
	withAParkedMember(t, func(t *testing.T, c *club, m *Member, claim func() *Member) {
		m.Words.Raise(hs.Gone) // as evict does, just before it stores Dropped
		other := claim()
		require.NotSame(t, m, other)
		require.Equal(t, hs.Dropped, m.Words.Load())
		require.Same(t, other, c.Seats.at(0))
	})
}

func TestProcessorBeyondTheSeatsHasNobody(t *testing.T) {
	c := newClub()
	require.Same(t, &nobody, c.Seats.at(len(c.Seats)))
}

func TestMemberThatHasLostItsSeatIsNotParked(t *testing.T) {
	withAParkedMember(t, func(t *testing.T, c *club, m *Member, claim func() *Member) {
		require.Same(t, m, claim())
		m.Lease(Terms{Guards: 10}) // which opens the fast way to a release
		c.Seats.take(c.BorrowUnseated())
		m.Release()
		require.False(t, m.Is(hs.Parked|hs.Held))
	})
}
