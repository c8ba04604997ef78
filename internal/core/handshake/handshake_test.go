package handshake

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/atomicx"
)

func TestFieldsOfAStateFillTheWordAndDoNotOverlap(t *testing.T) {
	var all State
	for _, field := range []State{
		Held, Parked, Dropped, FirstGuard, SecondGuard, MoreGuards, InRegion, Working, Probing, Finalizing,
		SlowClaim, SlowEntry, SlowGuards, SlowRelease, NoSeat, Calls, CallsOver, Arena,
	} {
		require.Zero(t, all&field, "%#x", field)
		all |= field
	}
	require.Equal(t, ^State(0), all)
	require.EqualValues(t, MaxCalls-1, Calls/OneCall)
}

func TestArenasDifferInTheirBitsAndHaveNoOthers(t *testing.T) {
	const last = min(1<<48-1, uint64(^uintptr(0))) - 2*MinArenaSize
	for _, address := range []uint64{MinArenaSize, MinArenaSize + 8, 2*MinArenaSize - 8, 1 << 31, last} {
		first, next := ArenaAt(uintptr(address)), ArenaAt(uintptr(address+MinArenaSize))
		require.Zero(t, (first|next)&^Arena, "%#x", address)
		require.NotZero(t, first, "%#x", address)
		require.Greater(t, next, first, "%#x", address)
	}
}

func TestOnlyAReleasedMemberIsClaimed(t *testing.T) {
	const rest = NoSeat | 3*OneCall
	for _, as := range []State{Held, Dropped} {
		for before, after := range map[State]State{0: as, Held: Held, Parked: Parked, Dropped: Dropped} {
			var w Words
			w.Init(before|rest, false)
			require.Equal(t, before == 0, w.Claim(as))
			require.Equal(t, after|rest, w.Load())
		}
	}
}

func TestTakeGivesABitToOneSideAndMarksOnlyThen(t *testing.T) {
	var w Words
	w.Raise(ShareGarbage | EmptyLimited | Closing)
	require.Equal(t, ShareGarbage|EmptyLimited, w.Take(Requests, Visited))
	require.Equal(t, Visited|Closing, w.Look())
	require.Zero(t, w.Take(Requests, Gone))
	require.Equal(t, Visited|Closing, w.Look())

	w.Lower(Visited | Leave)
	require.Equal(t, Closing, w.Look())
	require.True(t, w.Wanted(Closing|Leave))
	require.False(t, w.Wanted(Visited|Leave))
}

func TestHolderIsSentToLookWhereItMustFenceForItself(t *testing.T) {
	for _, fenced := range []bool{false, true} {
		var w Words
		w.Init(Held, fenced)
		require.Equal(t, fenced && !atomicx.ReleaseIsFence, w.Attention.IsSet())
		require.Zero(t, w.Look())
		require.Zero(t, w.Glance())
		w.Fence()
		require.Equal(t, Held, w.Load())
	}
}
