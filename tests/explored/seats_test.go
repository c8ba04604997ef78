//go:build reclaimsim

package explored

import (
	"errors"
	"testing"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/tests/testkit/simtest"
)

// A borrow is a way to claim a seat. It calls f while the handle is held, and returns the handle.
type borrow func(d *reclaim.Domain, nodes *reclaim.Arena[int], f func(*reclaim.Handle)) *reclaim.Handle

func byHandle(d *reclaim.Domain, _ *reclaim.Arena[int], f func(*reclaim.Handle)) *reclaim.Handle {
	h := d.Handle()
	f(h)
	return h
}

func byGuard(_ *reclaim.Domain, nodes *reclaim.Arena[int], f func(*reclaim.Handle)) *reclaim.Handle {
	g, h := nodes.BorrowGuard()
	f(h)
	g.Release()
	return h
}

// A claim is one of the paths by which a parked member comes to be held.
type claim struct {
	name       string
	borrow     borrow
	protection reclaim.Protection
	pin        func()
}

var claims = []claim{
	{"Handle", byHandle, reclaim.ByAddress, nil},
	{"BorrowGuard", byGuard, reclaim.ByAddress, nil},
	{"BorrowGuard-hooked", byGuard, reclaim.ByRegion, func() {}},
	{"BorrowGuard-counted", byGuard, reclaim.ByRegion, nil},
}

// A lender is a domain that fails the run if a member has two holders, or is held and dropped.
type lender struct {
	*rig
	claim
	arena   *reclaim.Arena[int]
	held    map[int]bool // by Handle.ID
	dropped int
}

func onClaims(t *testing.T, claims []claim, config reclaimtest.Config, bounds simtest.Bounds, test func(*lender)) {
	for _, c := range claims {
		t.Run(c.name, func(t *testing.T) {
			onBothFences(t, nil, config, bounds, func(s *reclaimtest.Sim, on setting) {
				l := &lender{rig: &rig{sim: s}, claim: c, held: map[int]bool{}}
				l.domain = on.with(spy{c.protection, l.join}).domain(s)
				l.arena = reclaim.NewArena[int](l.domain)
				test(l)
			})
		})
	}
}

func (l *lender) join(*reclaim.Member) reclaim.Hooks {
	dropped := false
	return reclaim.Hooks{
		Pin: l.pin,
		Drop: func() {
			dropped = true
			l.dropped++
		},
		Quiesce: func() {
			if dropped {
				l.sim.Failf("a member was dropped under its holder")
			}
		},
	}
}

// use borrows a handle and releases it. The first use leaves its member in the seat.
func (l *lender) use() {
	h := l.borrow(l.domain, l.arena, func(h *reclaim.Handle) {
		if l.held[h.ID()] {
			l.sim.Failf("member %d has two holders", h.ID())
		}
		l.held[h.ID()] = true
		atomicx.Pause() // with the claim's store still in the buffer
		l.sim.Yield()   // as good as one more preemption
	})
	h.Quiesce()
	l.held[h.ID()] = false
	h.Release()
}

func TestCloseEvictsNoMemberThatIsClaimed(t *testing.T) {
	onClaims(t, claims, reclaimtest.Config{}, simtest.Bounds{Short: 2, Default: 2, Deep: 3}, func(l *lender) {
		l.use()
		l.sim.Go(func() { unlessClosed(l.use) })
		l.sim.Go(func() {
			if err := l.domain.Close(); err != nil && !errors.Is(err, reclaim.ErrBusy) {
				l.sim.Failf("%v", err)
			}
		})
		if l.sim.Wait(); l.held[1] { // the use was cut short
			l.sim.Failf("the domain was closed under a held handle")
		}
	})
}

// crowd leaves so many released members that the next Drain drops them, and the parked ones too.
func (l *lender) crowd() {
	const spare, more = 32, 5
	burst := make([]*reclaim.Handle, spare+more)
	for i := range burst {
		burst[i] = l.domain.Handle()
	}
	// A burst clears up after itself at one release. Only one member is not held just then.
	for i, h := range burst[:spare] {
		h.Release()
		burst[i] = l.domain.Handle()
	}
	for i := range burst {
		burst[len(burst)-1-i].Release()
	}
}

func TestTidyEvictsNoMemberThatIsClaimedAndBlocksNoBorrow(t *testing.T) {
	onClaims(t, claims[:2], reclaimtest.Config{Freeze: true}, simtest.Bounds{Short: 0, Default: 0, Deep: 1}, func(l *lender) {
		l.crowd()
		l.use()
		before := l.dropped
		l.sim.Go(func() {
			l.use()
			l.use()
		})
		l.sim.Go(l.drain)
		if l.sim.Wait(); l.dropped == before {
			l.sim.Failf("Drain has dropped no member of a crowd")
		}
	})
}

// The thread that finds the seat's member held takes the seat, at any step of that one's release.
func TestSeatLendsToOneThreadAtATime(t *testing.T) {
	onClaims(t, claims, reclaimtest.Config{}, light, rivalsForASeat)
}

func TestSeatIsTakenFromAFrozenThread(t *testing.T) {
	onClaims(t, claims[:2], reclaimtest.Config{Freeze: true}, simtest.Bounds{Short: 0, Default: 1, Deep: 2}, rivalsForASeat)
}

func rivalsForASeat(l *lender) {
	l.use()
	for range 2 {
		l.sim.Go(func() {
			l.use()
			l.use()
		})
	}
}

// A scheme with no hook for an announcement counts a reader from its borrow, and has no heavy fence.
func TestClaimOfASeatShowsBeforeTheFirstRead(t *testing.T) {
	for name, borrow := range map[string]borrow{"Handle": byHandle, "BorrowGuard": byGuard} {
		t.Run(name, func(t *testing.T) {
			onBothFences(t, nil, reclaimtest.Config{}, twice, func(s *reclaimtest.Sim, on setting) {
				var member *reclaim.Member
				d := on.with(spy{reclaim.ByRegion, func(m *reclaim.Member) reclaim.Hooks {
					member = m
					return reclaim.Hooks{}
				}}).domain(s)
				nodes := reclaim.NewArena[int](d)
				borrow(d, nodes, func(*reclaim.Handle) {}).Release()
				var unlinked reclaim.Word
				var reader *reclaim.Handle
				var reached, seen bool
				s.Go(func() {
					reader = borrow(d, nodes, func(*reclaim.Handle) {
						reached = unlinked.Load() == 0
						atomicx.Pause() // or the end of the thread would act as a fence
					})
				})
				s.Go(func() {
					unlinked.Store(1)
					seen = member.First() != nil
				})
				if s.Wait(); reached && !seen {
					s.Failf("a reader reached a node, and the writer took it for released")
				}
				reader.Release()
			})
		})
	}
}
