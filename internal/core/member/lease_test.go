package member

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/atomicx"
	hs "github.com/reclaim/reclaim/internal/core/handshake"
)

// outermost are the ways to open and close what a lease counts as one guard.
var outermost = map[string]func(*club, *Member){
	"guard": func(c *club, m *Member) { c.guard(m).Release() },
	"pair": func(c *club, m *Member) {
		first, second := m.Guard(c.arena, hs.AtHome)
		first.ReleaseWith(second)
	},
	"three guards": func(c *club, m *Member) {
		for _, r := range []*Record{c.guard(m), c.guard(m), c.guard(m)} {
			r.Release()
		}
	},
	"blank": func(_ *club, m *Member) {
		m.OpenBlank()
		m.CloseBlank()
	},
}

var leaseLengths = []int{1, hs.MaxCalls - 1, hs.MaxCalls, hs.MaxCalls + 1, 1000}

// requireExactLeases uses leases of each length in part, in full, and for longer than they last.
// The end of the last guard that a lease covers calls its hook, which may then renew it.
func requireExactLeases(t *testing.T, c *club, terms Terms, lease func(Terms) int, use func()) {
	for _, terms.Guards = range leaseLengths {
		n := terms.Guards
		for _, used := range []int{0, 1, n / 2, hs.MaxCalls - 1, hs.MaxCalls, hs.MaxCalls + 1, n - 1, n, n + 1} {
			require.Zero(t, lease(terms))
			c.pins, c.unpins = 0, 0
			for range used {
				use()
			}
			require.Equal(t, [2]int{max(0, used-n), max(0, used-n+1)}, [2]int{c.pins, c.unpins}, "hooks after %d of %d", used, n)
			require.Equal(t, max(0, n-used), lease(Terms{}), "unused after %d of %d", used, n)
		}
	}
}

func TestLeaseCoversExactlyItsGuards(t *testing.T) {
	for kind, terms := range map[string]Terms{"recallable": {}, "watched": {Watch: new(atomicx.Uint64), Inside: 1}} {
		for name, use := range outermost {
			t.Run(kind+"/"+name, func(t *testing.T) {
				withEachFence(t, func(t *testing.T, c *club) {
					m := c.BorrowUnseated()
					requireExactLeases(t, c, terms, m.Lease, func() { use(c, m) })
				})
			})
		}
	}
}

func TestLeaseCountsTheGuardsOfManyBorrows(t *testing.T) {
	useOneSeat(t)
	withEachFence(t, func(t *testing.T, c *club) {
		roster, pair := &c.Roster, false
		lease := func(terms Terms) int {
			m := c.Borrow()
			defer m.Release()
			return m.Lease(terms)
		}
		requireExactLeases(t, c, Terms{}, lease, func() {
			if pair = !pair; pair {
				_, first, second := c.Seats.BorrowGuard(&roster, c.arena, hs.AtHome)
				first.ReleaseHandleWith(second)
			} else {
				_, r, _ := c.Seats.BorrowGuard(&roster, c.arena, hs.FirstGuard)
				r.ReleaseHandle()
			}
		})
	})
}

func TestCountOfCallsWrapsAndLeavesTheRestOfTheState(t *testing.T) {
	for name, use := range outermost {
		for _, c := range []*club{newClub(), hookedClub(false)} {
			m := c.BorrowUnseated()
			c.guard(m).Release()
			rest := m.Words.Load() &^ hs.Calls
			for calls := hs.State(2); calls <= 2*hs.MaxCalls+1; calls++ {
				use(c, m)
				require.Equal(t, rest|calls%hs.MaxCalls*hs.OneCall, m.Words.Load(), "%s %d", name, calls)
			}
		}
	}
}

func TestLeaseThatEndsEarlyRemembersWhatItHadLeft(t *testing.T) {
	const guards, used = 1000, hs.MaxCalls + 44
	for name, e := range map[string]struct {
		end          func(*club, *Member)
		pins, unused int
	}{
		"recalled between guards": {func(c *club, m *Member) {
			m.Words.Raise(hs.Recalled)
			c.guard(m).Release()
		}, 1, guards - used},
		"recalled under a guard": {func(c *club, m *Member) {
			r := c.guard(m)
			m.Words.Raise(hs.Recalled)
			r.Release()
		}, 0, guards - used - 1},
		"region": {func(_ *club, m *Member) {
			m.Enter()
			m.Leave()
		}, 1, guards - used},
	} {
		t.Run(name, func(t *testing.T) {
			withEachFence(t, func(t *testing.T, c *club) {
				m := c.BorrowUnseated()
				m.Lease(Terms{Guards: guards})
				for range used {
					c.guard(m).Release()
				}
				e.end(c, m)
				require.Equal(t, [2]int{e.pins, 1}, [2]int{c.pins, c.unpins})
				c.guard(m).Release()
				require.Equal(t, [2]int{e.pins + 1, 2}, [2]int{c.pins, c.unpins})
				require.Equal(t, e.unused, m.Lease(Terms{}))
			})
		})
	}
}

func TestRecallSparesAWatchedLease(t *testing.T) {
	withEachFence(t, func(t *testing.T, c *club) {
		m := c.BorrowUnseated()
		m.Lease(Terms{Guards: 10, Watch: new(atomicx.Uint64), Inside: 1})
		m.Words.Raise(hs.Recalled)
		c.guard(m).Release()
		require.Zero(t, c.pins+c.unpins)
		require.Equal(t, 9, m.Lease(Terms{}))
	})
}
