package member

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/alloc"
	hs "github.com/reclaim/reclaim/internal/core/handshake"
)

func TestReleasedGuardShowsNoArena(t *testing.T) {
	c := newClub()
	m, left, kept := c.BorrowUnseated(), c.newArena(), c.newArena()
	c.guard(m)
	r, _ := m.Guard(left, hs.FirstGuard)
	m.Guard(kept, hs.FirstGuard)
	r.Release()
	shown := slices.Collect(m.guardedArenas)
	require.Contains(t, shown, kept.ID)
	require.NotContains(t, shown, left.ID)
}

func TestGuardWithNoNodeShowsNoEra(t *testing.T) {
	for _, heavyFence := range []bool{true, false} {
		var clock, link atomicx.Uint64
		clock.Store(1)
		link.Store(1 << 20)
		c := clubWith(Settings{Mode: ByEra, Clock: &clock, HeavyFence: heavyFence}, Hooks{})
		r := c.guard(c.BorrowUnseated())
		require.Empty(t, slices.Collect(r.Member.Eras))
		Acquire(r, &link, AcquireSlowly)
		require.Equal(t, []uint64{1}, slices.Collect(r.Member.Eras))
		r.Reset()
		require.Empty(t, slices.Collect(r.Member.Eras))
	}
}

func TestGuardShowsAndCountsOnlyWhatALinkHeld(t *testing.T) {
	const linked, stale = 1 << 20, 2 << 20
	var link atomicx.Uint64
	link.Store(linked)
	c := clubWith(Settings{Mode: ByCall, HeavyFence: true}, Hooks{Protect: func(next, _ alloc.Node) {
		require.NotEqualValues(t, stale, next.Address())
	}})
	r := c.guard(c.BorrowUnseated())
	Acquire(r, &link, AcquireSlowly)
	require.False(t, AcquireIfCheap(r, &link, stale))
	require.Equal(t, []uintptr{linked}, slices.Collect(r.Member.Addresses))
	require.False(t, r.Protect(&link))
}

func TestRefusedGuardsDoNotBringAnArenaBack(t *testing.T) {
	c := newClub()
	c.arena.Close()
	c.Arenas.GiveBack(false)
	m := c.BorrowUnseated()
	for range 4 {
		require.PanicsWithValue(t, ClosedArena, func() { c.guard(m) })
		require.True(t, c.arena.Gone())
	}
}
