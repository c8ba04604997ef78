package contract

import (
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"

	"github.com/reclaim/reclaim"
)

// leasing returns a scheme that gives each member a long lease, keeps what is retired until a
// collection, and counts the calls of its hooks.
func leasing(calls map[string]int) fixedPlan {
	return fixedPlan{Join: func(m *reclaim.Member) reclaim.Hooks {
		watch := new(reclaim.Word)
		m.Lease(reclaim.Lease{Guards: 1000, Watch: watch, Inside: 1})
		return reclaim.Hooks{
			Pin: func() { calls["Pin"]++ }, Release: func() { calls["Release"]++ },
			Retire: func(n reclaim.Node) {
				m.Keep(n, 0)
				m.KeepNext(10, watch)
			},
			Collect: func() {
				calls["Collect"]++
				m.FreeKept(0)
				m.FreeShared(0)
			},
		}
	}}
}

func TestLeaseCoversEveryKindOfGuardAndTheRelease(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		calls := map[string]int{}
		f := newFixture(t, leasing(calls))
		for range 10 {
			g, h := f.nodes.BorrowGuard()
			g.Release()
			first, second := f.nodes.GuardPair(h)
			first.ReleaseWith(second)
			f.churn(h, 1)
			h.SetLabel("takes the slow way out")
			h.Release()
		}
		assert.Empty(t, calls)
	})
}

func TestRetireThroughAGuardEndsALeaseInANearlyFullArena(t *testing.T) {
	for limit, collections := range map[int]int{10: 1, 10_000: 0} {
		synctest.Test(t, func(t *testing.T) {
			calls := map[string]int{}
			f := newFixture(t, leasing(calls))
			f.with(func(h *reclaim.Handle) {
				f.churn(h, 1) // so that KeepNext covers the next retire
				f.useArena(reclaim.WithMaxNodes(limit))
				g := f.guardNew(h)
				g.Retire()
				g.Release()
			})
			assert.Equal(t, collections, calls["Collect"])
		})
	}
}

func TestRecallableLeaseSparesTheHooksUntilItEnds(t *testing.T) {
	var m *reclaim.Member
	var calls []string
	f := newFixture(t, fixedPlan{Join: func(joined *reclaim.Member) reclaim.Hooks {
		hooks := atOnce(joined)
		hooks.Pin, hooks.Unpin = func() { calls = append(calls, "Pin") }, func() { calls = append(calls, "Unpin") }
		m = joined
		return hooks
	}})
	f.with(func(h *reclaim.Handle) {
		expect := func(why string, want ...string) {
			assert.Equal(t, want, calls, why)
			calls = nil
		}
		m.Lease(reclaim.Lease{Guards: 3, Recallable: true})
		f.nodes.Guard(h).Release()
		f.churn(h, 1)
		expect("covered")
		f.nodes.Guard(h).Release()
		expect("the last guard closes with the hooks", "Unpin")

		m.Lease(reclaim.Lease{Guards: 1000, Recallable: true})
		m.Recall()
		assert.True(t, m.Idle())
		f.nodes.Guard(h).Release()
		expect("recalled while idle", "Pin", "Unpin")
		assert.Equal(t, 1000, m.Lease(reclaim.Lease{Guards: 1000, Recallable: true}))

		g := f.nodes.Guard(h)
		m.Recall()
		assert.False(t, m.Idle())
		g.Release()
		expect("recalled under a guard", "Unpin")
		assert.Equal(t, 999, m.Lease(reclaim.Lease{}))
	})
}

func TestRecallLeavesAWatchedLeaseAlone(t *testing.T) {
	calls := map[string]int{}
	plan, members := leasing(calls), []*reclaim.Member{}
	join := plan.Join
	plan.Join = func(m *reclaim.Member) reclaim.Hooks {
		members = append(members, m)
		return join(m)
	}
	f := newFixture(t, plan)
	f.with(func(h *reclaim.Handle) {
		g := f.nodes.Guard(h)
		members[0].Recall()
		g.Release()
		assert.Zero(t, members[0].Word().Load())
		f.nodes.Guard(h).Release()
	})
	assert.Empty(t, calls)
}
