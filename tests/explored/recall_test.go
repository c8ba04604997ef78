//go:build reclaimsim

package explored

import (
	"testing"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/tests/testkit/simtest"
)

// An opening is a way to open outermost guards, and to close them again. One that borrows gets
// no handle.
type opening struct {
	name    string
	borrows bool
	open    func(*reclaim.Arena[int], *reclaim.Handle) (release func())
}

var openings = []opening{
	{"Guard", false, func(a *reclaim.Arena[int], h *reclaim.Handle) func() { return a.Guard(h).Release }},
	{"BorrowGuard", true, func(a *reclaim.Arena[int], _ *reclaim.Handle) func() {
		g, _ := a.BorrowGuard()
		return g.ReleaseHandle
	}},
	{"GuardPair", false, func(a *reclaim.Arena[int], h *reclaim.Handle) func() {
		first, second := a.GuardPair(h)
		return func() { first.ReleaseWith(second) }
	}},
	{"BorrowGuardPair", true, func(a *reclaim.Arena[int], _ *reclaim.Handle) func() {
		first, second, _ := a.BorrowGuardPair()
		return func() { first.ReleaseHandleWith(second) }
	}},
}

// onOpenings gives test an arena of one slab, and a function that opens guards by the fast path.
func onOpenings(t *testing.T, openings []opening, config reclaimtest.Config, bounds simtest.Bounds,
	scheme func() reclaim.Scheme, test func(c *rig, nodes *reclaim.Arena[int], open func() (release func())),
) {
	for _, o := range openings {
		t.Run(o.name, func(t *testing.T) {
			onBothFences(t, nil, config, bounds, func(s *reclaimtest.Sim, on setting) {
				c := &rig{sim: s, domain: on.with(scheme()).domain(s)}
				nodes, h := reclaim.NewArena[int](c.domain), c.domain.Handle()
				if nodes.Free(h, nodes.New(h)); o.borrows {
					h.Release()
				}
				o.open(nodes, h)()
				if test(c, nodes, func() func() { return o.open(nodes, h) }); !o.borrows {
					h.Release()
				}
			})
		})
	}
}

// A lessee is the scheme of a domain with one member, whose first guard earns it a lease.
type lessee struct {
	terms        reclaim.Lease
	watch        reclaim.Word
	member       *reclaim.Member
	leased       bool
	pins, unpins int // since then
}

func (l *lessee) join(m *reclaim.Member) reclaim.Hooks {
	l.member = m
	return reclaim.Hooks{Pin: func() { l.pins++ }, Unpin: func() {
		if l.unpins++; !l.leased {
			l.leased, l.pins, l.unpins = true, 0, 0
			m.Lease(l.terms)
		}
	}}
}

// endLease has one thread open and close a guard, while another calls end. That reports whether
// it has found the member idle.
func endLease(t *testing.T, terms reclaim.Lease, end func(*lessee) (idle bool)) {
	var l *lessee
	scheme := func() reclaim.Scheme {
		l = &lessee{terms: terms}
		l.terms.Guards, l.terms.Watch = 10, &l.watch
		return spy{reclaim.ByRegion, l.join}
	}
	onOpenings(t, openings, reclaimtest.Config{Freeze: true}, twice, scheme, func(c *rig, _ *reclaim.Arena[int], open func() func()) {
		if open()(); l.pins+l.unpins != 0 {
			c.sim.Failf("a lease has not spared a guard its hooks")
		}
		idle := false
		c.sim.Go(func() {
			release := open()
			if atomicx.Pause(); idle && l.pins == 0 {
				c.sim.Failf("a member that was found idle reads, and has not called Pin")
			}
			release()
			atomicx.Pause() // or the end of the thread would act as a fence
		})
		c.sim.Go(func() { idle = end(l) })
		if c.sim.Wait(); !idle && l.unpins == 0 {
			c.sim.Failf("a member that was found reading has not called Unpin")
		}
	})
}

func TestRecallFindsTheGuardOrTheGuardFindsTheRecall(t *testing.T) {
	endLease(t, reclaim.Lease{Recallable: true}, func(l *lessee) bool {
		l.member.Recall()
		l.member.Fence()
		return l.member.Idle()
	})
}

func TestWatchedLeaseShowsTheGuardOrTheGuardSeesTheChange(t *testing.T) {
	endLease(t, reclaim.Lease{Inside: 1}, func(l *lessee) bool {
		l.watch.Store(1)
		l.member.Fence()
		return l.member.Word().Load() == 0
	})
}
