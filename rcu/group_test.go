package rcu_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/hazard"
	"github.com/reclaim/reclaim/rcu"
	"github.com/reclaim/reclaim/stampit"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

func TestOneSectionHoldsBackEveryLaterCall(t *testing.T) {
	inBubble(t, func(t *testing.T, d *reclaim.Domain) {
		n := testenv.Scale(20_000) // more than one call frees in one go
		var called journal
		g := rcu.NewGroup(d)
		g.Read(func() {
			for i := range n {
				g.Defer(called.adding(i))
			}
			idle()
			assert.Empty(t, called.read())
		})
		idle()
		assert.Equal(t, upTo(n), called.read(), "in order, and with no further call")
	})
}

func TestCallWaitsForTheLastOfItsSections(t *testing.T) {
	inBubble(t, func(t *testing.T, d *reclaim.Domain) {
		g := rcu.NewGroup(d)
		for first := range 2 {
			var called journal
			var sections [2]rcu.Section
			sections[0] = g.Enter()
			g.Defer(called.adding(0))
			sections[1] = g.Enter()
			g.Defer(called.adding(1))

			sections[first].Leave()
			idle()
			assert.NotContains(t, called.read(), 1)
			if first == 1 {
				assert.Empty(t, called.read())
			}
			go sections[1-first].Leave() // a section may change goroutines
			idle()
			assert.Equal(t, upTo(2), called.read())
		}
	})
}

func TestOverlappingSectionsDoNotStarveACall(t *testing.T) {
	inBubble(t, func(t *testing.T, d *reclaim.Domain) {
		var called journal
		g := rcu.NewGroup(d)
		open := g.Enter()
		g.Defer(called.adding(0))
		for range 5 {
			next := g.Enter()
			open.Leave()
			open = next
			idle()
		}
		assert.Equal(t, upTo(1), called.read())
		open.Leave()
	})
}

func TestCallMayDeferAndRead(t *testing.T) {
	inBubble(t, func(t *testing.T, d *reclaim.Domain) {
		const n = 200
		var (
			called journal
			chain  func(int)
		)
		g := rcu.NewGroup(d)
		chain = func(i int) {
			if g.Read(called.adding(i)); i+1 < n {
				g.Defer(func() { chain(i + 1) })
			}
		}
		g.Defer(func() { chain(0) })
		for range n {
			require.NoError(t, g.Synchronize(patience(t)))
		}
		assert.Equal(t, upTo(n), called.read())
	})
}

func TestPanicInACallOrSectionLosesNoOtherCall(t *testing.T) {
	inBubble(t, func(t *testing.T, d *reclaim.Domain) {
		var called journal
		g := rcu.NewGroup(d)
		assert.PanicsWithValue(t, "section", func() { g.Read(func() { panic("section") }) })
		s := g.Enter()
		g.Defer(called.adding(0))
		g.Defer(func() { panic("call") })
		g.Defer(called.adding(1))
		settle := func() { drain(t, d) }
		assert.Equal(t, []string{"call"}, panicsIn(s.Leave, settle, settle))
		assert.Equal(t, upTo(2), called.read())
	})
}

func TestSynchronizeWaitsForSectionsAndEarlierCalls(t *testing.T) {
	inBubble(t, func(t *testing.T, d *reclaim.Domain) {
		var events journal
		g := rcu.NewGroup(d)
		go g.Read(func() {
			time.Sleep(3 * time.Second)
			events.add(0)
		})
		synctest.Wait()
		g.Defer(events.adding(1))
		require.NoError(t, g.Synchronize(patience(t)))
		assert.Equal(t, upTo(2), events.read())
	})
}

func TestSynchronizeWithoutReadersTakesNoTime(t *testing.T) {
	inBubble(t, func(t *testing.T, d *reclaim.Domain) {
		g, start := rcu.NewGroup(d), time.Now()
		for range 10 {
			require.NoError(t, g.Synchronize(patience(t)))
		}
		assert.Zero(t, time.Since(start))
	})
}

func TestSynchronizeInsideASectionNamesIt(t *testing.T) {
	inBubble(t, func(t *testing.T, d *reclaim.Domain) {
		g := rcu.NewGroup(d)
		s := g.Enter()
		s.SetLabel("slow request")
		err := g.Synchronize(within(t, 2*time.Second))
		assert.ErrorIs(t, err, context.DeadlineExceeded)
		assert.ErrorContains(t, err, "slow request")

		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		assert.ErrorIs(t, g.Synchronize(ctx), context.Canceled)

		s.Leave()
		assert.NoError(t, g.Synchronize(patience(t)))
	})
}

func TestSynchronizeIgnoresGarbageThatIsNotItsOwn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		// Under a region-based scheme the cell's reader would hold back both.
		withDomain(t, reclaim.NewDomain(hazard.New()), func(t *testing.T, d *reclaim.Domain) {
			g, c := rcu.NewGroup(d), rcu.NewCell(d, 0, nil)
			c.Read(func(int) {
				c.Store(1)
				assert.NoError(t, g.Synchronize(patience(t)))
				assert.EqualValues(t, 1, d.Stats().Pending)
			})
		})
	})
}

func TestCallsStillRunAfterClose(t *testing.T) {
	inBubble(t, func(t *testing.T, d *reclaim.Domain) {
		var called journal
		g := rcu.NewGroup(d)
		g.Read(func() {
			for i := range 10 {
				g.Defer(called.adding(i))
			}
			g.Close()
			g.Close()
			idle()
			assert.Empty(t, called.read())
		})
		drain(t, d)
		assert.Equal(t, upTo(10), called.read())
		assert.Zero(t, d.Stats().Live)
		assert.Zero(t, d.Stats().ReservedBytes)
	})
}

func TestClosingTheDomainRunsThePendingCalls(t *testing.T) {
	inBubble(t, func(t *testing.T, d *reclaim.Domain) {
		var called journal
		g := rcu.NewGroup(d)
		g.Read(func() {
			g.Defer(called.adding(0))
			g.Defer(called.adding(1))
			assert.ErrorIs(t, d.Close(), reclaim.ErrBusy)
		})
		require.NoError(t, d.Close())
		assert.Equal(t, upTo(2), called.read())
	})
}

func TestUseOfAClosedGroupPanics(t *testing.T) {
	inBubble(t, func(t *testing.T, d *reclaim.Domain) {
		g := rcu.NewGroup(d)
		g.Close()
		assert.Contains(t, panicOf(func() { g.Enter() }), "closed")
		assert.Contains(t, panicOf(func() { g.Defer(func() {}) }), "closed")
		assert.Contains(t, panicOf(func() { _ = g.Synchronize(t.Context()) }), "closed")
	})
}

func TestMisusedGroupPanicsAndNamesTheMistake(t *testing.T) {
	withDomain(t, reclaim.NewDomain(stampit.New()), func(t *testing.T, d *reclaim.Domain) {
		g := rcu.NewGroup(d)
		s := g.Enter()
		s.Leave()
		assert.Regexp(t, "left twice|released", panicOf(s.Leave))
		assert.Contains(t, panicOf(rcu.Section{}.Leave), "never entered")
		assert.Contains(t, panicOf(func() { g.Defer(nil) }), "Defer")
		assert.Contains(t, panicOf(func() { g.DeferWeighted(-1, func() {}) }), "DeferWeighted")
	})
}

func TestDrainOfAQuietDomainWaitsForWhatCallsDeferInTurn(t *testing.T) {
	inBubble(t, func(t *testing.T, d *reclaim.Domain) {
		const depth = 200
		var called journal
		g := rcu.NewGroup(d)
		var chain func(n int) func()
		chain = func(n int) func() {
			return func() {
				if called.add(n); n+1 < depth {
					g.Defer(chain(n + 1))
				}
			}
		}
		g.Defer(chain(0))
		drain(t, d)
		assert.Equal(t, upTo(depth), called.read())
		assert.Zero(t, d.Stats().Pending)
	})
}
