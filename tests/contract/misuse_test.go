package contract

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/stampit"
)

func TestBadArgumentPanicsAtConstruction(t *testing.T) {
	d := newFixture(t, stampit.New()).Domain
	for want, construct := range map[string]func(){
		"NewDomain: nil scheme":         func() { reclaim.NewDomain(nil) },
		"NewDomain: nil option":         func() { reclaim.NewDomain(stampit.New(), nil) },
		"NewArena: nil domain":          func() { reclaim.NewArena[node](nil) },
		"not come from its constructor": func() { (*reclaim.Domain)(nil).Handle() },
		"NewArena: nil option":          func() { reclaim.NewArena[node](d, nil) },

		"WithByteBudget(0) is out of range: must be at least 1":      func() { reclaim.WithByteBudget(0) },
		"WithWorkLimit(0) is out of range: must be at least 1":       func() { reclaim.WithWorkLimit(0) },
		"WithMaxNodes(0) is out of range: must be at least 1":        func() { reclaim.WithMaxNodes(0) },
		"WithMaxBytes(0) is out of range: must be at least 1":        func() { reclaim.WithMaxBytes(0) },
		"WithMaxBytes(15) is out of range: must be at least ":        func() { reclaim.NewArena[node](d, reclaim.WithMaxBytes(nodeSize-1)) },
		"WithSpareBytes(-1) is out of range: must be at least 0":     func() { reclaim.WithSpareBytes(-1) },
		"WithStallHandler(-1s) is out of range: must be at least 0s": func() { reclaim.WithStallHandler(-time.Second, func(reclaim.Stall) {}) },

		"WithStallHandler: nil function": func() { reclaim.WithStallHandler(0, nil) },
		"WithFinalizer: nil function":    func() { reclaim.WithFinalizer[node](nil) },
		"WithWeight: nil function":       func() { reclaim.WithWeight[node](nil) },

		"for int was given to an arena of contract.node": func() {
			reclaim.NewArena[node](d, reclaim.WithFinalizer(func(*reclaim.Handle, *int) {}))
		},
		"for bool was given to an arena of contract.node": func() {
			reclaim.NewArena[node](d, reclaim.WithWeight(func(*bool) int64 { return 0 }))
		},
	} {
		assert.Contains(t, panicOf(construct), want)
	}
}

func TestOffHeapArenaNamesTheFieldWithAPointer(t *testing.T) {
	type owner struct {
		ID   int
		Name string
	}
	type record struct {
		Next   reclaim.ConcurrentPtr[record]
		Owners [2]owner
	}
	d := newFixture(t, stampit.New()).Domain
	assert.Contains(t, panicOf(func() { reclaim.NewArena[record](d, reclaim.WithOffHeap()) }),
		"holds a Go pointer in contract.record.Owners[0].Name (string)")
}

// arenaUses lists the calls that take a handle, by name.
func (f *fixture) arenaUses(h *reclaim.Handle, p reclaim.MarkedPtr[node]) map[string]func() {
	return map[string]func(){
		"New":    func() { f.nodes.New(h) },
		"TryNew": func() { _, _ = f.nodes.TryNew(h) },
		"Guard":  func() { f.nodes.Guard(h) },
		"Retire": func() { f.nodes.Retire(h, p) },
		"Free":   func() { f.nodes.Free(h, p) },
	}
}

func assertAllPanic(t *testing.T, want string, uses map[string]func()) {
	t.Helper()
	for name, use := range uses {
		assert.Contains(t, panicOf(use), want, name)
	}
}

func TestReleasedHandleIsRefused(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		h := f.Handle()
		p := f.nodes.New(h)
		h.Release()

		assert.Contains(t, panicOf(h.Release), "handle released twice")
		assertAllPanic(t, "use of a released handle", f.arenaUses(h, p))
		assertAllPanic(t, "use of a released handle", map[string]func(){
			"Enter":          func() { h.Enter() },
			"Quiesce":        h.Quiesce,
			"SetLabel":       func() { h.SetLabel("late") },
			"SkipFinalizers": h.SkipFinalizers,
		})
		assert.Equal(t, counts{live: 1}, f.counts())
	})
}

func TestNilHandleIsRefused(t *testing.T) {
	f := newFixture(t, stampit.New())
	assertAllPanic(t, "nil handle", f.arenaUses(nil, reclaim.MarkedPtr[node]{}))
}

func TestHandleOfAnotherDomainIsRefused(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		var p reclaim.MarkedPtr[node]
		f.with(func(h *reclaim.Handle) { p = f.nodes.New(h) })
		newFixture(t, stampit.New()).with(func(stranger *reclaim.Handle) {
			assertAllPanic(t, "handle of another domain", f.arenaUses(stranger, p))
		})
		assert.Equal(t, counts{live: 1}, f.counts())
	})
}

func TestReleaseWithSomethingOpenPanicsAndKeepsTheHandle(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		h := f.Handle()
		region, first, second := h.Enter(), f.nodes.Guard(h), f.nodes.Guard(h)
		assert.Contains(t, panicOf(h.Release), "handle released with a guard open (2 in all)")
		first.Release()
		second.Release()
		assert.Contains(t, panicOf(h.Release), "handle released with a region open (1 in all)")
		region.Leave()
		assert.EqualValues(t, 1, f.Stats().Handles)
		h.Release()
		assert.Zero(t, f.Stats().Handles)
	})
}

func TestReleasedGuardIsRefused(t *testing.T) {
	test := func(t *testing.T, f *fixture) {
		h := f.Handle()
		defer h.Release()
		var root reclaim.ConcurrentPtr[node]
		root.Store(f.nodes.New(h))
		g := f.nodes.Guard(h)
		g.Release()

		assert.Contains(t, panicOf(g.Release), "guard released twice")
		assertAllPanic(t, "use of a released guard", map[string]func(){
			"Acquire":                func() { g.Acquire(&root) },
			"AcquireIfEqual":         func() { g.AcquireIfEqual(&root, root.Load()) },
			"AcquireIfEqual unequal": func() { g.AcquireIfEqual(&root, root.Load().WithMark(1)) },
			"Reset":                  g.Reset,
			"Retire":                 g.Retire,
		})
		assert.Equal(t, counts{live: 1}, f.counts())
	}
	onEach(t, test)
	t.Run("portable", func(t *testing.T) { onEach(t, test, reclaim.WithPortableFences()) })
}

func TestRegionLeftTwicePanics(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		f.with(func(h *reclaim.Handle) {
			region := h.Enter()
			region.Leave()
			assert.Contains(t, panicOf(region.Leave), "region left twice")
		})
	})
}

func TestClosedDomainIsRefused(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		h := f.Handle()
		p := f.nodes.New(h)
		h.Release()
		require.NoError(t, f.Close())

		assertAllPanic(t, "use of a closed domain", f.arenaUses(h, p))
		assertAllPanic(t, "use of a closed domain", map[string]func(){
			"Handle":   func() { f.Handle() },
			"Drain":    func() { _ = f.Drain(context.Background()) },
			"NewArena": func() { f.useArena() },
		})
	})
}

func TestClosedArenaIsRefused(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		var p reclaim.MarkedPtr[node]
		f.with(func(h *reclaim.Handle) { p = f.nodes.New(h) })
		f.nodes.Close()
		for range 2 { // while it still has its memory, and after
			f.with(func(h *reclaim.Handle) { assertAllPanic(t, "use of a closed arena", f.arenaUses(h, p)) })
			f.drain()
		}
	})
}

func TestZeroGuardIsNamed(t *testing.T) {
	var (
		g    reclaim.GuardPtr[node]
		link reclaim.ConcurrentPtr[node]
	)
	for i, use := range []func(){
		func() { g.Acquire(&link) }, func() { g.AcquireIfEqual(&link, link.Load()) }, func() { g.AcquireIfCheap(&link, link.Load()) },
		func() { g.Protect(link.Load()) }, func() { g.Ptr() }, func() { g.Get() }, func() { g.ReleaseWith(g) },
		g.Reset, g.Retire, g.Release, g.ReleaseHandle,
	} {
		assert.Contains(t, panicOf(use), "use of a zero GuardPtr", "use %d", i)
	}
	assert.Contains(t, panicOf(reclaim.RegionGuard{}.Leave), "nil handle")
}
