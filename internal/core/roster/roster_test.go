package roster

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/atomicx"
)

type club struct {
	Roster
	dropped, crowded int
}

func newClub() *club {
	c := new(club)
	c.Init(c, atomicx.HeavyFenceWorks())
	return c
}

func (c *club) Join() *Entry {
	e := new(Entry)
	c.Enrol(e)
	return e
}

func (c *club) Drop(*Entry) { c.dropped++ }
func (c *club) Crowded()    { c.crowded++ }

func TestWalkGoesOnFromADroppedEntry(t *testing.T) {
	c := newClub()
	last, middle, first := c.Borrow(), c.Borrow(), c.Borrow()
	require.Same(t, first, c.NextHeld(nil))
	c.Return(middle)
	c.Prune(false)
	require.Equal(t, 1, c.dropped)
	require.Same(t, last, c.NextHeld(middle))
	require.Same(t, last, c.NextHeld(first))
}

func TestSealFailsWhileAnEntryIsHeldOrWorkIsLeft(t *testing.T) {
	c := newClub()
	e := c.Borrow()
	require.False(t, c.Seal(func() bool { return true }))
	c.Return(e)
	require.False(t, c.Seal(func() bool { return false }))
	require.True(t, c.Seal(func() bool { return true }))
	require.Nil(t, c.Borrow())
}

func TestParkedEntryIsOnlyItsSeatsUntilVacated(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	c := newClub()
	if len(c.Seats) == 0 {
		t.Skip("this build has no seats")
	}
	e := c.Borrow()
	c.TakeSeat(e)
	require.Nil(t, c.Seats.Claim(0), "it is held")
	c.Return(e)
	other := c.Borrow()
	require.NotSame(t, e, other)
	require.False(t, c.Alone(other))
	c.Prune(false)
	require.Same(t, e, c.Seats.Claim(0))
	c.Return(e)
	c.Prune(true)
	require.Equal(t, 1, c.dropped)
	require.Nil(t, c.Seats.Claim(0))
	require.True(t, c.Alone(other))
}

// A release that races with TakeSeat parks its entry with no seat. Readers alone never
// start the timer, so Prune has to.
func TestEntriesParkedWithNoSeatAskForATidy(t *testing.T) {
	c := newClub()
	if len(c.Seats) == 0 {
		t.Skip("this build has no seats")
	}
	tooMany := spareMembers + len(c.Seats) + 1
	for range tooMany {
		require.Zero(t, c.crowded)
		c.Borrow().state.Store(parked)
		c.Prune(false)
	}
	require.Equal(t, 1, c.crowded)
	c.Tidy()
	require.Equal(t, tooMany, c.dropped)
}
