package contract

import (
	"context"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

// A model follows a domain through a sequence of calls. It knows each node by
// a serial number, and 0 is nil. A node may be finalized only once it is
// retired and unguarded, and must be by a Drain that succeeds.
type model struct {
	*fixture
	t     *rapid.T
	roots [3]reclaim.ConcurrentPtr[node]

	linked   [3]int64
	made     int64
	pending  map[int64]bool
	freed    int
	mistakes []int64 // nodes finalized too soon, or again

	handles []*reclaim.Handle
	regions []modelRegion
	guards  []*modelGuard
}

type modelRegion struct {
	reclaim.RegionGuard
	handle *reclaim.Handle
}

type modelGuard struct {
	reclaim.GuardPtr[node]
	handle *reclaim.Handle
	holds  int64
	// hasRead is set by an acquire, even of nil, which under hazard eras shows an era.
	hasRead bool
}

// A step is one call. Its two numbers pick what it works on.
type step struct {
	Call string
	A, B int
}

// calls does nothing for a step that has nothing to work on, so that any
// sequence is valid and shrinks well.
var calls = map[string]func(m *model, a, b int){
	"borrow":  func(m *model, _, _ int) { m.handles = append(m.handles, m.Handle()) },
	"release": withHandle((*model).release),
	"quiesce": withHandle(func(_ *model, h *reclaim.Handle, _ int) { h.Quiesce() }),
	"skip":    withHandle(func(_ *model, h *reclaim.Handle, _ int) { h.SkipFinalizers() }),
	"enter":   withHandle(func(m *model, h *reclaim.Handle, _ int) { m.regions = append(m.regions, modelRegion{h.Enter(), h}) }),
	"leave":   (*model).leave,
	"guard":   withHandle((*model).guard),
	"pair":    withHandle((*model).pair),
	"replace": withHandle((*model).replace),
	"free":    withHandle((*model).free),

	"acquire":        withGuard((*model).acquire),
	"acquireIfEqual": withGuard((*model).acquireIfEqual),
	"acquireIfCheap": withGuard((*model).acquireIfCheap),
	"releaseWith":    withGuard((*model).releaseWith),
	"reset":          withGuard(func(_ *model, g *modelGuard, _ int) { g.holds, g.hasRead = 0, false; g.Reset() }),
	"unlink":         withGuard((*model).unlink),
	"releaseGuard":   withGuard((*model).releaseGuard),

	"drain": (*model).tryDrain,
	"idle":  (*model).idle,
}

func withHandle(call func(*model, *reclaim.Handle, int)) func(*model, int, int) {
	return func(m *model, a, b int) {
		if len(m.handles) > 0 {
			call(m, m.handles[a%len(m.handles)], b%len(m.roots))
		}
	}
}

func withGuard(call func(*model, *modelGuard, int)) func(*model, int, int) {
	return func(m *model, a, b int) {
		if len(m.guards) > 0 {
			call(m, m.guards[a%len(m.guards)], b%len(m.roots))
		}
	}
}

func (m *model) finalize(_ *reclaim.Handle, n *node) {
	if !m.pending[n.value] || m.guarded(n.value) {
		m.mistakes = append(m.mistakes, n.value)
	}
	delete(m.pending, n.value)
	m.freed++
}

func (m *model) guarded(serial int64) bool {
	return slices.ContainsFunc(m.guards, func(g *modelGuard) bool { return g.holds == serial })
}

func (m *model) release(h *reclaim.Handle, _ int) {
	if slices.ContainsFunc(m.guards, func(g *modelGuard) bool { return g.handle == h }) ||
		slices.ContainsFunc(m.regions, func(r modelRegion) bool { return r.handle == h }) {
		require.Contains(m.t, panicOf(h.Release), "handle released with a")
		return
	}
	m.handles = slices.DeleteFunc(m.handles, func(other *reclaim.Handle) bool { return other == h })
	h.Release()
}

func (m *model) leave(a, _ int) {
	if len(m.regions) > 0 {
		i := a % len(m.regions)
		m.regions[i].Leave()
		m.regions = slices.Delete(m.regions, i, i+1)
	}
}

func (m *model) guard(h *reclaim.Handle, root int) {
	g := &modelGuard{GuardPtr: m.nodes.Guard(h), handle: h}
	m.guards = append(m.guards, g)
	m.acquire(g, root)
}

func (m *model) pair(h *reclaim.Handle, root int) {
	first, second := m.nodes.GuardPair(h)
	m.guards = append(m.guards, &modelGuard{GuardPtr: first, handle: h}, &modelGuard{GuardPtr: second, handle: h})
	m.acquire(m.guards[len(m.guards)-1], root)
}

func (m *model) acquireIfCheap(g *modelGuard, root int) {
	g.holds, g.hasRead = m.linked[root], true
	if expected := m.roots[root].Load(); !g.AcquireIfCheap(&m.roots[root], expected) {
		require.True(m.t, g.AcquireIfEqual(&m.roots[root], expected))
	}
}

func (m *model) releaseWith(g *modelGuard, b int) {
	other := m.guards[b%len(m.guards)]
	if other == g || other.handle != g.handle {
		require.Contains(m.t, panicOf(func() { g.ReleaseWith(other.GuardPtr) }), "two open guards of one handle")
		return
	}
	m.guards = slices.DeleteFunc(m.guards, func(x *modelGuard) bool { return x == g || x == other })
	g.ReleaseWith(other.GuardPtr)
}

func (m *model) newNode(h *reclaim.Handle) reclaim.MarkedPtr[node] {
	p := m.nodes.New(h)
	m.made++
	p.Get().value = m.made
	return p
}

// relink notes that a root is about to change, and its old node to be retired.
func (m *model) relink(root int, serial int64) {
	if old := m.linked[root]; old != 0 {
		m.pending[old] = true
	}
	m.linked[root] = serial
}

func (m *model) replace(h *reclaim.Handle, root int) {
	p := m.newNode(h)
	m.relink(root, m.made)
	m.nodes.Retire(h, m.roots[root].Swap(p.WithMark(uint16(m.made%2))))
}

func (m *model) free(h *reclaim.Handle, _ int) {
	p := m.newNode(h)
	m.pending[m.made] = true
	m.nodes.Free(h, p)
}

func (m *model) acquire(g *modelGuard, root int) {
	g.holds, g.hasRead = m.linked[root], true
	require.Equal(m.t, m.roots[root].Load(), g.Acquire(&m.roots[root]))
}

func (m *model) acquireIfEqual(g *modelGuard, root int) {
	expected := m.roots[0].Load()
	equal := m.linked[root] == m.linked[0]
	if g.holds, g.hasRead = 0, equal; equal {
		g.holds = m.linked[root]
	}
	require.Equal(m.t, equal, g.AcquireIfEqual(&m.roots[root], expected))
}

func (m *model) unlink(g *modelGuard, _ int) {
	if root := slices.Index(m.linked[:], g.holds); root >= 0 {
		require.True(m.t, m.roots[root].CompareAndSwap(g.Ptr(), reclaim.MarkedPtr[node]{}))
		m.relink(root, 0)
		g.holds, g.hasRead = 0, false
		g.Retire()
	}
}

func (m *model) releaseGuard(g *modelGuard, _ int) {
	m.guards = slices.DeleteFunc(m.guards, func(other *modelGuard) bool { return other == g })
	g.Release()
}

// unobstructed reports whether every scheme must be able to free all garbage.
func (m *model) unobstructed() bool {
	return len(m.guards)+len(m.regions) == 0 && (m.scheme != "qsbr" || len(m.handles) == 0)
}

// checkSettled follows a fair chance to free all that can be.
func (m *model) checkSettled() {
	for serial := range m.pending {
		require.False(m.t, m.unobstructed(), "node %d is pending with no reader", serial)
		if m.scheme == "hazardera" {
			require.True(m.t, slices.ContainsFunc(m.guards, func(g *modelGuard) bool { return g.hasRead }), "node %d is pending behind unused guards", serial)
		}
		if m.scheme == "hazard" || m.scheme == "lfrc" {
			require.True(m.t, m.guarded(serial), "node %d is pending with no guard", serial)
		}
	}
}

func (m *model) tryDrain(_, _ int) {
	if err := m.drainFor(time.Microsecond); err == nil {
		require.Empty(m.t, m.pending)
	} else {
		require.ErrorIs(m.t, err, context.DeadlineExceeded)
		require.ErrorContains(m.t, err, "by handle")
		m.checkSettled()
	}
}

func (m *model) idle(_, _ int) {
	idleFor(200 * time.Millisecond)
	m.checkSettled()
}

func (m *model) check() {
	require.Empty(m.t, m.mistakes, "finalized too soon or twice")
	require.Equal(m.t, counts{int(m.made) - len(m.pending) - m.freed, len(m.pending), m.freed}, m.counts())
	require.EqualValues(m.t, len(m.handles), m.Stats().Handles)
	for _, g := range m.guards {
		if g.holds == 0 {
			require.Nil(m.t, g.Get())
		} else {
			require.Equal(m.t, g.holds, g.Get().value)
		}
	}
}

func (m *model) run(steps []step) {
	for _, s := range append([]step{{Call: "borrow"}, {Call: "borrow"}}, steps...) {
		calls[s.Call](m, s.A, s.B)
		m.check()
	}
	for len(m.guards)+len(m.regions)+len(m.handles) > 0 {
		for _, call := range []string{"releaseGuard", "leave", "release"} {
			calls[call](m, 0, 0)
		}
	}
	m.check()
	require.NoError(m.t, m.Close())
	require.Empty(m.t, m.pending)
	require.Empty(m.t, m.mistakes)
}

func TestRandomCallsAgreeWithTheModel(t *testing.T) {
	// Extra draws of the calls that make garbage and end a hold keep both coming.
	names := append(slices.Sorted(maps.Keys(calls)), "replace", "replace", "replace", "releaseGuard", "leave")
	anyStep := rapid.Custom(func(t *rapid.T) step {
		pick := rapid.IntRange(0, 5)
		return step{rapid.SampledFrom(names).Draw(t, "call"), pick.Draw(t, "a"), pick.Draw(t, "b")}
	})
	for _, s := range schemes.All {
		t.Run(s.Name, rapid.MakeCheck(func(t *rapid.T) {
			scheme, opts := s.Eager, []reclaim.Option{}
			if rapid.Bool().Draw(t, "default thresholds") {
				scheme = s.Default
			}
			for _, o := range []reclaim.Option{reclaim.WithPortableFences(), reclaim.WithWorkLimit(1), reclaim.WithByteBudget(64)} {
				if rapid.Bool().Draw(t, "option") {
					opts = append(opts, o)
				}
			}
			// Stretches make long sequences likely, and still shrink to one step.
			steps := slices.Concat(rapid.SliceOfN(rapid.SliceOfN(anyStep, 0, 20), 0, 2+testenv.Scale(30)).Draw(t, "steps")...)
			rapid.SyncTest(t, func(t *rapid.T) {
				f := &fixture{Domain: reclaim.NewDomain(scheme, opts...), scheme: s.Name}
				m := &model{fixture: f, t: t, pending: map[int64]bool{}}
				m.onFinalize(m.finalize)
				m.run(steps)
			})
		}))
	}
}
