package alloc

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/core/tally"
	"github.com/reclaim/reclaim/internal/memory/ledger"
)

// usedArena returns an arena and a live node, which came through the loner's cache.
func usedArena(t *testing.T, r *Registry, l *loner) (*Arena, uintptr) {
	a := arenaIn(r, Settings{Spare: 1 << 30})
	return a, mustTake(t, func() (uintptr, error) { return l.caches.Take(&a.Fixed) })
}

func TestClosedArenaStaysUntilNothingIsInItsWay(t *testing.T) {
	for name, block := range map[string]func(*loner, *Arena, uintptr) (unblock func()){
		"a member that no round has reached": func(l *loner, _ *Arena, _ uintptr) func() {
			l.working = true
			return func() { l.working = false }
		},
		"a guard": func(l *loner, a *Arena, _ uintptr) func() {
			l.guarded = a
			return func() { l.guarded = nil }
		},
		"a finalizer's hold": func(_ *loner, a *Arena, _ uintptr) func() {
			require.True(t, a.Hold())
			return a.Unhold
		},
		"a pending node that a cache counts": func(l *loner, a *Arena, node uintptr) func() {
			if ledger.Enabled {
				a.Fixed.Ledger.Retired(node)
			}
			l.caches.CountPending(&a.Fixed, 1)
			return func() { l.caches.Put(&a.Fixed, []uintptr{node}) }
		},
		"an earlier retire in another arena": func(l *loner, _ *Arena, _ uintptr) func() {
			l.counts.Add(tally.TagOf(1, 0), false)
			return func() { l.book.Freed(&l.counts, 0, 1, 1) }
		},
	} {
		r, l := lonelyRegistry()
		a, node := usedArena(t, r, l)
		r.Users.EmptyCaches() // a round before Close does not count
		reserved, unblock := r.Reserved(), block(l, a, node)
		a.Close()
		for range 3 {
			r.GiveBack(false)
			require.False(t, a.Gone(), name)
			require.True(t, r.Requested(), name)
			require.Equal(t, reserved, r.Reserved(), name)
		}
		unblock()
		r.GiveBack(false)
		require.True(t, a.Gone(), name)
		require.False(t, r.Requested(), name)
		require.Zero(t, r.Reserved(), name)
		require.Empty(t, r.arenas, name)
	}
}

// A member may be working whenever a round looks, and serve the request later by itself.
func TestClosedArenaWaitsOnlyForTheFirstRoundAfterClose(t *testing.T) {
	r, l := lonelyRegistry()
	a, _ := usedArena(t, r, l)
	l.working = true
	a.Close()
	r.GiveBack(false)
	require.False(t, a.Gone())
	l.caches.Empty(false)
	l.complete = l.round
	r.GiveBack(false)
	require.True(t, a.Gone())
}

func TestGuardKeepsOnlyItsOwnArena(t *testing.T) {
	r, l := lonelyRegistry()
	l.guarded, _ = usedArena(t, r, l)
	other, _ := usedArena(t, r, l)
	l.guarded.Close()
	other.Close()
	r.GiveBack(false)
	require.False(t, l.guarded.Gone())
	require.True(t, other.Gone())
}

func TestReleasedArenaHasNoLiveNodesAndTakesNoHold(t *testing.T) {
	r, l := lonelyRegistry()
	a, _ := usedArena(t, r, l)
	a.Close()
	require.EqualValues(t, 1, l.Sum().Live())
	r.GiveBack(false)
	require.Zero(t, l.Sum().Live())
	require.False(t, a.Hold())
	require.True(t, a.Gone())
	require.Nil(t, l.caches.Of(&a.Fixed).class)

	wakes := l.wakes
	a.Close()
	require.Equal(t, wakes, l.wakes, "a second Close does nothing")
}

func TestClosedArenaGetsNoCache(t *testing.T) {
	a, caches := lonelyArena(Settings{})
	a.Close()
	for range 2 {
		mustTake(t, func() (uintptr, error) { return caches.Take(&a.Fixed) })
	}
	caches.CountPending(&a.Fixed, 1)
	require.Equal(t, 2, a.Fixed.pool.InUse())
	require.EqualValues(t, 1, a.holds.Load())
}
