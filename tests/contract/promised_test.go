package contract

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/reclaim/reclaim"
)

// This file holds the fast paths to the calls that the documentation of Hooks promises a scheme.

// A hoarder is a scheme that keeps its nodes until it is told otherwise, and counts calls.
type hoarder struct {
	members            []*reclaim.Member
	cover              int // for KeepNext
	quiesces, releases int
	unguardedRetires   int
	// The timer uses these too.
	collects atomic.Int64
	blamed   atomic.Pointer[reclaim.Member]
	frees    atomic.Bool
}

func (s *hoarder) join(m *reclaim.Member) reclaim.Hooks {
	s.members = append(s.members, m)
	return reclaim.Hooks{
		Quiesce: func() { s.quiesces++ },
		Retire: func(n reclaim.Node) {
			if !m.Guarded() {
				s.unguardedRetires++
			}
			m.Keep(n, 0)
			m.KeepNext(s.cover, new(reclaim.Word))
		},
		Collect: func() {
			if s.collects.Add(1); s.frees.Load() {
				m.FreeKept(0)
				m.FreeShared(0)
			} else if blamed := s.blamed.Load(); blamed != nil {
				m.Blame(blamed, 1)
			}
		},
	}
}

// withHoarder runs a test in a bubble, with the handle of the hoarder's first member.
func withHoarder(t *testing.T, test func(*testing.T, *fixture, *hoarder, *reclaim.Handle)) {
	synctest.Test(t, func(t *testing.T) {
		s := new(hoarder)
		f := newFixture(t, fixedPlan{Join: s.join})
		h := f.Handle()
		defer h.Release()
		test(t, f, s, h)
		s.frees.Store(true)
	})
}

func TestEachNewQuiesces(t *testing.T) {
	withHoarder(t, func(t *testing.T, f *fixture, s *hoarder, h *reclaim.Handle) {
		blobs := reclaim.NewFlexArena[int](f.Domain)
		for range 10 {
			f.nodes.New(h)
			blobs.New(h, 0, 8)
		}
		assert.Equal(t, 20, s.quiesces)
	})
}

func TestRetireHookAlwaysHasAGuardOpen(t *testing.T) {
	withHoarder(t, func(t *testing.T, f *fixture, s *hoarder, h *reclaim.Handle) {
		f.churn(h, 10)
		assert.Zero(t, s.unguardedRetires)
	})
}

func TestLeaseIsEndedNearALimitOnly(t *testing.T) {
	withHoarder(t, func(t *testing.T, f *fixture, s *hoarder, h *reclaim.Handle) {
		collects := func(call func()) bool {
			s.members[0].Lease(reclaim.Lease{Guards: 1000, Recallable: true})
			before := s.collects.Load()
			call()
			return s.collects.Load() > before
		}
		firstNew := func(limit int) func() {
			return func() { reclaim.NewArena[int](f.Domain, reclaim.WithMaxNodes(limit)).New(h) }
		}
		assert.False(t, collects(firstNew(10)), "with no guard, New can wait for the lease to end")
		g := f.nodes.Guard(h)
		assert.False(t, collects(firstNew(100_000)))
		assert.True(t, collects(firstNew(10)))
		g.Release()

		s.cover = 100
		f.useArena(reclaim.WithMaxNodes(1000))
		for _, p := range f.allocate(h, 5) {
			assert.True(t, collects(func() { f.nodes.Retire(h, p) }))
		}
	})
}

func TestPinnedCallerWaitsAtALimitUnlessItAloneIsBlamed(t *testing.T) {
	withHoarder(t, func(t *testing.T, f *fixture, s *hoarder, h *reclaim.Handle) {
		defer f.Handle().Release()
		self, other := s.members[0], s.members[1]
		f.useArena(reclaim.WithMaxNodes(1), reclaim.WithPatience(time.Second))
		f.churn(h, 1)
		defer h.Enter().Leave()
		waits := func(blamed *reclaim.Member) bool {
			s.blamed.Store(blamed)
			began := time.Now()
			_, err := f.nodes.TryNew(h)
			assert.ErrorIs(t, err, reclaim.ErrLimit)
			return time.Since(began) >= time.Second
		}
		assert.True(t, waits(nil))
		assert.True(t, waits(other))
		assert.False(t, waits(self))
	})
}

// releasing is a hoarder that frees what a member keeps when that is released.
func (s *hoarder) releasing(m *reclaim.Member) reclaim.Hooks {
	hooks := s.join(m)
	hooks.Release = func() {
		s.releases++
		m.FreeKept(0)
	}
	return hooks
}

func TestReleaseHookIsCalledExactlyWhenNodesAreKept(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := new(hoarder)
		f := newFixture(t, fixedPlan{Join: s.releasing})
		for i := range 10 {
			g, h := f.nodes.BorrowGuard()
			f.churn(h, i%2)
			g.ReleaseHandle()
			assert.Equal(t, (i+1)/2, s.releases)
		}
	})
}

func TestReleaseHookIsNotRepeatedPastTheWorkLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const limit = 10
		s := new(hoarder)
		s.frees.Store(true)
		f := newFixture(t, fixedPlan{Join: s.releasing}, reclaim.WithWorkLimit(limit))
		f.onFinalize(func(h *reclaim.Handle, _ *node) {
			if f.finalized.Load() < 10*limit {
				f.churn(h, 1)
			}
		})
		f.with(func(h *reclaim.Handle) { f.churn(h, 2*limit) })
		assert.EqualValues(t, limit, f.finalized.Load())
	})
}

func TestCountingHooksNeedTheirPlan(t *testing.T) {
	for _, plan := range []fixedPlan{{Protection: reclaim.ByCall}, {Protection: reclaim.ByAddress, Counted: true}} {
		plan.Join = (*reclaim.Member).CountingHooks
		assert.Contains(t, panicOf(func() { reclaim.NewDomain(plan).Handle() }), "CountingHooks")
	}
}
