package stampit_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/stampit"
)

const leaseLength = 256

func (s scene) read(h *reclaim.Handle, calls int) {
	for range calls {
		s.nodes.Guard(h).Release()
	}
}

// busyHandle returns a handle that is early in a lease.
func (s scene) busyHandle() *reclaim.Handle {
	h := s.Handle()
	s.read(h, leaseLength/2+2)
	return h
}

// counting counts the pins that reach the scheme.
type counting struct {
	reclaim.Scheme
	pins *int
}

func (c counting) NewPlan() reclaim.Plan {
	plan := c.Scheme.NewPlan()
	join := plan.Join
	plan.Join = func(m *reclaim.Member) reclaim.Hooks {
		hooks := join(m)
		unpin := hooks.Unpin
		hooks.Unpin = func() { *c.pins++; unpin() }
		return hooks
	}
	return plan
}

func TestBusyHandleMeetsThePoolOnceInALease(t *testing.T) {
	for want, scheme := range map[int]reclaim.Scheme{
		10:               stampit.New(),
		40:               stampit.New(stampit.WithLeaseLength(leaseLength / 4)),
		10 * leaseLength: stampit.New(stampit.WithoutLeases()),
	} {
		var exits int
		play(t, counting{scheme, &exits}, func(t *testing.T, s scene) {
			h := s.busyHandle()
			exits = 0
			s.read(h, 10*leaseLength)
			require.Equal(t, want, exits)
		})
	}
}

func TestRareHandleFreesAtOnceBesideIdleLeases(t *testing.T) {
	play(t, stampit.New(), func(t *testing.T, s scene) {
		rare := s.Handle()
		for range 3 * leaseLength {
			held, released := s.busyHandle(), s.busyHandle()
			released.Release()
			time.Sleep(time.Millisecond)
			synctest.Wait() // for a tick at this very instant, which could have the node in hand
			s.retire(rare, 1)
			require.Zero(t, s.pending())
			held.Release()
		}
	})
}

func TestRecalledReaderFreesAsItLeaves(t *testing.T) {
	play(t, stampit.New(), func(t *testing.T, s scene) {
		writer := s.Handle()
		g := s.nodes.Guard(s.busyHandle())
		s.retire(writer, 1)
		writer.Release()
		require.Equal(t, 1, s.pending())
		g.Release()
		require.Zero(t, s.pending())
	})
}

func TestBusyHandleDelaysItsGarbageByFiveLeasesAtMost(t *testing.T) {
	play(t, stampit.New(), func(t *testing.T, s scene) {
		writer, most := s.busyHandle(), 0
		for i := range 40 * leaseLength {
			if i%(7*leaseLength) == 0 {
				s.busyHandle() // and idle from now on
			}
			s.retire(writer, 1)
			most = max(most, s.pending())
		}
		require.Greater(t, most, leaseLength)
		require.LessOrEqual(t, most, 5*leaseLength)
	})
}

func TestTimerAndDrainFreeWhatAnIdleLeaseKeeps(t *testing.T) {
	play(t, stampit.New(), func(t *testing.T, s scene) {
		s.retire(s.busyHandle(), 3)
		require.Equal(t, 3, s.pending())
		time.Sleep(150 * time.Millisecond)
		require.Zero(t, s.pending())

		s.retire(s.busyHandle(), 3)
		require.NoError(t, s.Drain(context.Background()))
		require.Zero(t, s.pending())
	})
}

func TestRegionOfABusyHandleTakesANewStamp(t *testing.T) {
	play(t, stampit.New(), func(t *testing.T, s scene) {
		h := s.busyHandle()
		s.retire(h, 3)
		region := h.Enter()
		s.retire(h, 2)
		region.Leave()
		require.Zero(t, s.pending())
	})
}

func TestStallUnderALeaseNamesItsHandle(t *testing.T) {
	play(t, stampit.New(), func(t *testing.T, s scene) {
		s.busyHandle()
		stalled := s.busyHandle()
		g := s.nodes.Guard(stalled)
		s.retire(s.Handle(), 1)
		time.Sleep(time.Second)
		require.Equal(t, stalled.ID(), s.Stats().Stall.Handle)
		g.Release()
		time.Sleep(time.Second)
		require.Zero(t, s.pending())
	})
}

func TestSchemeConformsWithShortLeases(t *testing.T) {
	for _, calls := range []int{1, 2, 5} {
		require.NoError(t, reclaimtest.TestScheme(stampit.New(stampit.WithLeaseLength(calls))))
	}
	require.PanicsWithValue(t, "stampit.WithLeaseLength(0) is out of range: must be at least 1", func() { stampit.WithLeaseLength(0) })
}
