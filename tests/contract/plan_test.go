package contract

import (
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"

	"github.com/reclaim/reclaim"
)

// A fixedPlan is a scheme that a test spells out.
type fixedPlan reclaim.Plan

func (p fixedPlan) NewPlan() reclaim.Plan {
	p.Name = "custom"
	return reclaim.Plan(p)
}

func joining(hooks reclaim.Hooks) func(*reclaim.Member) reclaim.Hooks {
	return func(*reclaim.Member) reclaim.Hooks { return hooks }
}

// atOnce returns the hooks of a scheme that waits for no reader.
func atOnce(m *reclaim.Member) reclaim.Hooks {
	return reclaim.Hooks{Retire: m.Free, Collect: func() {}}
}

func TestUnsoundPlanIsRefusedByNewDomain(t *testing.T) {
	for why, plan := range map[string]fixedPlan{
		"has no Join":                     {},
		"has an unknown Protection":       {Join: atOnce, Protection: reclaim.ByCall + 1},
		"protects ByEra and has no Clock": {Join: atOnce, Protection: reclaim.ByEra},
		"is Counted and has a Clock":      {Join: atOnce, Counted: true, Clock: new(reclaim.Word)},
	} {
		assert.Contains(t, panicOf(func() { reclaim.NewDomain(plan) }), `scheme "custom" `+why)
	}
}

func TestMissingHookIsRefusedByTheFirstBorrow(t *testing.T) {
	for _, c := range []struct {
		why  string
		plan fixedPlan
	}{
		{"lacks a Retire or Collect hook", fixedPlan{Join: joining(reclaim.Hooks{Collect: func() {}})}},
		{"lacks a Retire or Collect hook", fixedPlan{Join: joining(reclaim.Hooks{Retire: func(reclaim.Node) {}})}},
		{"protects ByCall and has no Protect hook", fixedPlan{Join: atOnce, Protection: reclaim.ByCall}},
	} {
		f := newFixture(t, c.plan)
		assert.Contains(t, panicOf(func() { f.Handle() }), `scheme "custom" `+c.why)
	}
}

func TestSchemeMayFreeOnlyWhatWasRetired(t *testing.T) {
	f := newFixture(t, fixedPlan{Join: func(m *reclaim.Member) reclaim.Hooks {
		assert.Contains(t, panicOf(func() { m.Free(reclaim.Node{}) }), "freed a node that did not come from its Retire hook")
		return atOnce(m)
	}})
	f.Handle().Release()
}

func TestCloseReportsASchemeThatLosesNodes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lossy := fixedPlan{Join: joining(reclaim.Hooks{Retire: func(reclaim.Node) {}, Collect: func() {}})}
		f := &fixture{Domain: reclaim.NewDomain(lossy)}
		f.useArena()
		f.leaveToOthers(3)
		assert.ErrorContains(t, f.Close(), `scheme "custom" keeps 3 nodes that no handle holds`)
	})
}

func TestHooksAreCalledInTheDocumentedOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var calls []string
		note := func(name string) func() { return func() { calls = append(calls, name) } }
		expect := func(want ...string) {
			t.Helper()
			assert.Equal(t, want, calls)
			calls = nil
		}
		f := newFixture(t, fixedPlan{Join: func(m *reclaim.Member) reclaim.Hooks {
			return reclaim.Hooks{
				Borrow: note("Borrow"), Drop: note("Drop"), Quiesce: note("Quiesce"), Collect: note("Collect"),
				Pin: note("Pin"), Unpin: note("Unpin"), FirstGuard: note("FirstGuard"), LastGuard: note("LastGuard"),
				Retire:  func(n reclaim.Node) { note("Retire")(); m.Keep(n, 0) },
				Release: func() { m.FreeKept(0); note("Release")() },
			}
		}})
		f.onFinalize(func(*reclaim.Handle, *node) { note("finalizer")() })

		h := f.Handle()
		p := f.nodes.New(h)
		expect("Borrow", "Quiesce")
		outer, inner := h.Enter(), h.Enter()
		h.Quiesce()
		expect("Pin")
		first, second := f.nodes.Guard(h), f.nodes.Guard(h)
		expect("FirstGuard")
		inner.Leave()
		outer.Leave()
		first.Release()
		expect()
		second.Release()
		expect("LastGuard", "Unpin")
		f.nodes.Retire(h, p)
		expect("Pin", "FirstGuard", "Retire", "LastGuard", "Unpin")
		h.Release()
		expect("Release", "finalizer")
		assert.NoError(t, f.Close())
		expect("Drop")
	})
}

func TestLeaseStandsInForTheHooksUntilItEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var (
			member *reclaim.Member
			watch  reclaim.Word
			calls  []string
		)
		note := func(name string) func() { return func() { calls = append(calls, name) } }
		f := newFixture(t, fixedPlan{Join: func(m *reclaim.Member) reclaim.Hooks {
			hooks := atOnce(m)
			member, hooks.Pin, hooks.Unpin = m, note("Pin"), note("Unpin")
			return hooks
		}})
		h := f.Handle()
		defer h.Release()
		expect := func(shown uint64, want ...string) {
			t.Helper()
			assert.Equal(t, shown, member.Word().Load())
			assert.Equal(t, want, calls)
			calls = nil
		}
		const inside, outside = 7, 8
		lease := reclaim.Lease{Guards: 2, Watch: &watch, Inside: inside, Outside: outside}

		assert.Zero(t, member.Lease(lease))
		g := f.nodes.Guard(h)
		expect(inside)
		g.Release()
		expect(outside)
		f.nodes.Guard(h).Release()
		expect(inside, "Unpin") // the last guard of the lease

		assert.Zero(t, member.Lease(lease))
		g = f.nodes.Guard(h)
		watch.Store(1)
		g.Release()
		expect(outside, "Unpin")
		f.nodes.Guard(h).Release()
		expect(outside, "Pin", "Unpin")

		watch.Store(0)
		assert.Equal(t, 1, member.Lease(lease))
		h.Enter().Leave()
		f.nodes.Guard(h).Release()
		expect(outside, "Pin", "Unpin", "Pin", "Unpin")
		assert.Equal(t, 2, member.Lease(reclaim.Lease{}))
		assert.Contains(t, panicOf(func() { member.Lease(reclaim.Lease{Guards: 1}) }), "gave a Lease with no Watch")
	})
}
