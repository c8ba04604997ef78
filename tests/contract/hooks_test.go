package contract

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/reclaim/reclaim"
)

func TestEachHookIsCalledWhenItIsTheOnlyOne(t *testing.T) {
	for name, c := range map[string]struct {
		set   func(*reclaim.Hooks, func())
		calls int
	}{
		"Pin":        {func(h *reclaim.Hooks, f func()) { h.Pin = f }, 3},
		"Unpin":      {func(h *reclaim.Hooks, f func()) { h.Unpin = f }, 3},
		"FirstGuard": {func(h *reclaim.Hooks, f func()) { h.FirstGuard = f }, 3},
		"LastGuard":  {func(h *reclaim.Hooks, f func()) { h.LastGuard = f }, 3},
		"Quiesce":    {func(h *reclaim.Hooks, f func()) { h.Quiesce = f }, 1},
	} {
		calls := 0
		f := newFixture(t, fixedPlan{Join: func(m *reclaim.Member) reclaim.Hooks {
			hooks := atOnce(m)
			c.set(&hooks, func() { calls++ })
			return hooks
		}})
		f.with(func(h *reclaim.Handle) {
			read := func() {
				g := f.nodes.Guard(h)
				h.Quiesce()
				g.Release()
			}
			read()
			read()
			outer, inner := h.Enter(), h.Enter()
			read()
			inner.Leave()
			h.Quiesce()
			outer.Leave()
			h.Quiesce()
		})
		assert.Equal(t, c.calls, calls, name)
	}
}

func TestLeaseRunsOutUnderASchemeWithOnlyAReleaseHook(t *testing.T) {
	var member *reclaim.Member
	f := newFixture(t, fixedPlan{Join: func(m *reclaim.Member) reclaim.Hooks {
		hooks := atOnce(m)
		member, hooks.Release = m, func() {}
		m.Lease(reclaim.Lease{Guards: 5, Watch: new(reclaim.Word)})
		return hooks
	}})
	f.with(func(h *reclaim.Handle) {
		for range 3 {
			f.nodes.Guard(h).Release()
		}
	})
	assert.Equal(t, 2, member.Lease(reclaim.Lease{}))
}

func TestSchemeWithABorrowHookHearsOfEachBorrow(t *testing.T) {
	borrows := 0
	f := newFixture(t, fixedPlan{Protection: reclaim.ByAddress, Join: func(m *reclaim.Member) reclaim.Hooks {
		hooks := atOnce(m)
		hooks.Borrow = func() { borrows++ }
		return hooks
	}})
	for range 10 {
		f.Handle().Release()
	}
	assert.Equal(t, 10, borrows)
}

func TestMemberRefusesAServiceThatDoesNotFitThePlan(t *testing.T) {
	for want, use := range map[string]func(*reclaim.Member){
		"asks for CountingHooks": func(m *reclaim.Member) { m.CountingHooks() },
		"calls ScanAddresses":    func(m *reclaim.Member) { m.ScanAddresses(0) },
	} {
		f := newFixture(t, fixedPlan{Join: func(m *reclaim.Member) reclaim.Hooks {
			assert.Contains(t, panicOf(func() { use(m) }), want)
			return atOnce(m)
		}})
		f.Handle().Release()
	}
}
