package member

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/atomicx"
	hs "github.com/reclaim/reclaim/internal/core/handshake"
	"github.com/reclaim/reclaim/internal/memory/ledger"
)

// retireNew allocates nodes and retires them under KeepNext, which leaves a run open.
func retireNew(t *testing.T, c *club, m *Member, count int) {
	l, class := &m.Retired, &c.arena.Fixed
	require.Equal(t, count, l.KeepNext(count, new(atomicx.Uint64)))
	s, before := l.Enter()
	defer l.Leave(before)
	for range count {
		address, err := s.Caches.Take(class)
		require.NoError(t, err)
		if ledger.Enabled {
			class.Ledger.Retired(address)
		}
		if s.RunTakes(class) {
			s.Extend(address)
		} else {
			n := l.Admit(class, address, class.Size)
			require.True(t, l.KeepIfCovered(n))
			l.BeginRun(n, math.MaxInt)
		}
	}
}

func requireCounts(t *testing.T, c *club, retired, freed int64) {
	t.Helper()
	sum := c.Sum()
	require.Equal(t, [4]int64{0, retired, freed, 8 * (retired - freed)}, [4]int64{sum.Live(), sum.Retired(), sum.Freed(), sum.PendingBytes()})
}

// requireNothingLost frees all garbage, and checks that no count or slot keeps the arena then.
func requireNothingLost(t *testing.T, c *club, m *Member, retired int64) {
	m.Retired.FreeKept(0)
	m.Retired.FreeShared(0)
	m.Retired.Finish()
	requireCounts(t, c, retired, retired)
	c.arena.Close()
	c.Arenas.GiveBack(false)
	require.True(t, c.arena.Gone())
	requireCounts(t, c, retired, retired) // a lost slot would be taken off the live nodes
}

func TestHolderLeavesItsStockToAVisitorAndNothingIsLost(t *testing.T) {
	withEachFence(t, func(t *testing.T, c *club) {
		m := c.BorrowUnseated()
		retireNew(t, c, m, 10)
		old, visits := m.Retired.Stock(), 0
		// The visitor asks for upkeep as it gives slots back, which is in the middle of its visit.
		c.Arenas.Wake = func() {
			if m.Words.Wanted(hs.Visited) {
				visits++
				retireNew(t, c, m, 5)
			}
		}
		round, complete := c.EmptyCaches()
		require.Equal(t, 1, visits)
		require.Equal(t, round, complete)
		require.NotSame(t, old, m.Retired.Stock())
		require.True(t, old.Departed())
		require.Equal(t, 5, m.Retired.Kept())
		requireCounts(t, c, 15, 0)
		requireNothingLost(t, c, m, 15)
	})
}

func TestDroppedMemberLeavesItsOpenRunToTheDomain(t *testing.T) {
	withEachFence(t, func(t *testing.T, c *club) {
		m, heir := c.Borrow(), c.BorrowUnseated()
		retireNew(t, c, m, 10)
		m.Release()
		requireCounts(t, c, 10, 0)
		c.Prune(true)
		require.Equal(t, 1, c.dropped)
		requireCounts(t, c, 10, 0)
		requireNothingLost(t, c, heir, 10)
	})
}

func TestGatherSharesWhatIdleOthersKeep(t *testing.T) {
	withEachFence(t, func(t *testing.T, c *club) {
		self, idle, working := c.BorrowUnseated(), c.BorrowUnseated(), c.BorrowUnseated()
		retireNew(t, c, self, 3)
		require.False(t, c.OthersKeep(self))
		retireNew(t, c, idle, 4)
		retireNew(t, c, working, 5)
		_, before := working.Retired.Enter()
		c.Gather(self)
		require.Equal(t, [3]int{3, 0, 5}, [3]int{self.Retired.Kept(), idle.Retired.Kept(), working.Retired.Kept()})
		require.True(t, c.OthersKeep(self))

		working.Retired.Leave(before)
		c.guard(working).Release() // which finds the request
		require.False(t, c.OthersKeep(self))
		requireNothingLost(t, c, self, 12)
	})
}

func TestRoundIsCompleteOnlyOnceItHasReachedEachMember(t *testing.T) {
	withEachFence(t, func(t *testing.T, c *club) {
		c.BorrowUnseated()
		l := &c.BorrowUnseated().Retired
		requireRounds := func(round, complete uint64) {
			t.Helper()
			gotRound, gotComplete := c.EmptyCaches()
			require.Equal(t, [2]uint64{round, complete}, [2]uint64{gotRound, gotComplete})
		}
		requireRounds(1, 1)
		_, before := l.Enter()
		requireRounds(2, 1)
		l.Leave(before)
		l.Enter()
		requireRounds(3, 2)
		l.Leave(before)
		requireRounds(4, 4)
	})
}

func TestClosedArenaStaysForItsGuardsAndOpensNoMore(t *testing.T) {
	for name, atHome := range map[string]bool{"at home": true, "beside a guard of another arena": false} {
		t.Run(name, func(t *testing.T) {
			withEachFence(t, func(t *testing.T, c *club) {
				m := c.BorrowUnseated()
				if !atHome {
					m.Guard(c.newArena(), hs.FirstGuard)
				}
				r := c.guard(m)
				c.arena.Close()
				c.Arenas.GiveBack(false)
				require.False(t, c.arena.Gone())
				require.PanicsWithValue(t, ClosedArena, func() { c.guard(m) })
				r.Release()
				require.PanicsWithValue(t, ClosedArena, func() { c.guard(m) })
				c.Arenas.GiveBack(false)
				require.True(t, c.arena.Gone())
				require.Equal(t, !atHome, m.Is(hs.Guarded))
			})
		})
	}
}
