//go:build reclaimsim

package member

import (
	"slices"
	"testing"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/sim"
	"github.com/reclaim/reclaim/internal/core/alloc"
	hs "github.com/reclaim/reclaim/internal/core/handshake"
	"github.com/reclaim/reclaim/internal/memory/slab"
	"github.com/reclaim/reclaim/tests/testkit/partsim"
)

// These races need more preemptions than a search through the API can afford.

// onBothFences explores body, which completes the settings and adds threads.
func onBothFences(t *testing.T, preemptions int, body func(Settings)) {
	for name, heavyFence := range map[string]bool{"asymmetric": true, "portable": false} {
		t.Run(name, func(t *testing.T) {
			partsim.Explore(t, sim.Config{Preemptions: preemptions, MaxSteps: 2000}, func() {
				body(Settings{HeavyFence: heavyFence})
				sim.Wait()
			})
		})
	}
}

func TestExploreJoinHidesNoMemberFromAWalk(t *testing.T) {
	onBothFences(t, 1, func(s Settings) {
		c := clubWith(s, Hooks{})
		c.BorrowUnseated()
		sim.Go(func() { c.BorrowUnseated() })
		sim.Go(func() {
			for m := range c.All {
				if m.Number() == 1 {
					return
				}
			}
			sim.Fail("a walk has missed a member")
		})
	})
}

func TestExploreFirstReleaseUndoesNoLaterBorrow(t *testing.T) {
	onBothFences(t, 2, func(s Settings) {
		c := clubWith(s, Hooks{})
		m, claimed := c.BorrowUnseated(), false
		sim.Go(m.Release)
		sim.Go(func() { claimed = m.Words.Claim(hs.Held) })
		if sim.Wait(); claimed != m.Is(hs.Held) {
			sim.Fail("a member is lent, and not held")
		}
	})
}

// The member's last holder answers the bit Closing, so the next must see the key that came before it.
func TestExploreClaimSeesACloseThatTheLastHolderAnswered(t *testing.T) {
	onBothFences(t, 2, func(s Settings) {
		s.Mode = ByAddress // which has a fast claim
		c := clubWith(s, Hooks{})
		roster := &c.Roster
		m, r, _ := c.Seats.BorrowGuard(&roster, c.arena, hs.FirstGuard)
		r.Release()
		m.Words.Fence() // frees the processor for the claim
		unused, opened := map[uint64]*alloc.Arena{c.arena.ID: c.arena}, false
		sim.Go(func() {
			defer func() { opened = recover() == nil }()
			c.Seats.BorrowGuard(&roster, c.arena, hs.FirstGuard)
		})
		sim.Go(func() {
			c.arena.Close()
			c.InUse(unused)
			m.attend(m.Words.Look())
			m.Release()
		})
		if sim.Wait(); opened && len(unused) > 0 {
			sim.Fail("a guard has opened on an arena that was found unused")
		}
	})
}

const someNode = 1 << 20

// eraGuard opens a guard in era 1.
func eraGuard(s Settings) (*club, *Record) {
	s.Mode, s.Clock = ByEra, new(atomicx.Uint64)
	s.Clock.Store(1)
	c := clubWith(s, Hooks{})
	r := c.guard(c.BorrowUnseated())
	r.Member.Words.Fence()
	return c, r
}

func TestExploreGuardShowsTheEraOfANodeThatIsBornInAStaleSlot(t *testing.T) {
	onBothFences(t, 1, func(s Settings) {
		c, r := eraGuard(s)
		var link atomicx.Uint64
		sim.Go(func() {
			if AcquireIfEqual(r, &link, someNode, (*Record).Protect) && r.shown.Own() != 3 {
				sim.Fail("a guard holds a node of a later era than it shows")
			}
		})
		sim.Go(func() {
			c.Clock.Store(3)
			link.Store(someNode)
		})
	})
}

func TestExploreScanSeesANewEraOrTheGuardSeesTheUnlink(t *testing.T) {
	onBothFences(t, 1, func(s Settings) {
		c, r := eraGuard(s)
		var link atomicx.Uint64
		var held, seen bool
		c.Clock.Store(3)
		link.Store(someNode)
		sim.Go(func() { held = AcquireIfEqual(r, &link, someNode, (*Record).Protect) })
		sim.Go(func() {
			link.Store(0)
			c.Fence(nil)
			seen = slices.Contains(slices.Collect(r.Member.Eras), 3)
		})
		if sim.Wait(); held && !seen {
			sim.Fail("a scan has missed the era of a guard")
		}
	})
}

// probeFor adds a thread that probes a link, and returns whether that guards a node and whether
// the scheme counts it.
func probeFor(s Settings, link *atomicx.Uint64) (c *club, held *bool, counted *atomicx.Uint64) {
	s.Mode, held, counted = ByCall, new(bool), new(atomicx.Uint64)
	c = clubWith(s, Hooks{Protect: func(next, _ alloc.Node) { counted.Store(uint64(next.Address())) }})
	r := c.guard(c.BorrowUnseated())
	link.Store(someNode)
	sim.Go(func() { *held = AcquireIfEqual(r, link, someNode, (*Record).Protect) })
	return c, held, counted
}

func TestExploreProbeBesideOtherDoomedSlotsCountsInTime(t *testing.T) {
	onBothFences(t, 1, func(s Settings) {
		var link atomicx.Uint64
		c, held, counted := probeFor(s, &link)
		c.doomed.Store(new(slab.Doomed(func(uintptr) bool { return false })))
		freed := false
		sim.Go(func() {
			link.Store(0)
			freed = counted.Load() == 0
		})
		if sim.Wait(); *held && freed {
			sim.Fail("a guard holds a node that was found uncounted")
		}
	})
}

func TestExploreProbeCountsADoomedSlotThatIsLinkedAgain(t *testing.T) {
	onBothFences(t, 3, func(s Settings) {
		var link atomicx.Uint64
		c, held, counted := probeFor(s, &link)
		sim.Go(func() {
			link.Store(0)
			c.doomed.Store(new(slab.Doomed(func(uintptr) bool { return true })))
			c.doomed.Store(nil)
			link.Store(someNode)
		})
		if sim.Wait(); *held && counted.Load() == 0 {
			sim.Fail("a guard holds a live node with no count")
		}
	})
}

func TestExploreFurtherGuardIsSeenOrSeesTheClose(t *testing.T) {
	onBothFences(t, 1, func(s Settings) {
		c := clubWith(s, Hooks{})
		m, other := c.BorrowUnseated(), c.newArena()
		c.guard(m)
		r, _ := m.Guard(other, hs.FirstGuard)
		r.Release()
		unused, opened := map[uint64]*alloc.Arena{other.ID: other}, false
		sim.Go(func() {
			defer func() { opened = recover() == nil }()
			m.Guard(other, hs.FirstGuard)
			atomicx.Pause() // or the end of the thread would act as a fence
		})
		sim.Go(func() {
			other.Close()
			c.InUse(unused)
		})
		if sim.Wait(); opened && len(unused) > 0 {
			sim.Fail("a guard has opened on an arena that was found unused")
		}
	})
}

func TestExploreFencedLeaseShowsAGuardToWhoDoesNotFence(t *testing.T) {
	onBothFences(t, 1, func(s Settings) {
		c := hookedClub(s.HeavyFence)
		m, idle := c.BorrowUnseated(), false
		var watch atomicx.Uint64
		m.Lease(Terms{Guards: 10, Watch: &watch, Inside: 1, Fenced: true})
		sim.Go(func() {
			c.guard(m)
			atomicx.Pause()
		})
		sim.Go(func() {
			watch.Store(1)
			idle = m.Word.Load() == 0
		})
		if sim.Wait(); idle && c.pins == 0 {
			sim.Fail("a member that was found idle reads, and has not called Pin")
		}
	})
}

func TestExploreRecallFindsTheLastGuardOfABorrowOrIsFound(t *testing.T) {
	onBothFences(t, 1, func(s Settings) {
		c := hookedClub(s.HeavyFence)
		c.Borrow().Release()
		m, idle := c.Borrow(), false
		m.Lease(Terms{Guards: 10})
		r := c.guard(m)
		sim.Go(r.ReleaseHandle)
		sim.Go(func() {
			m.Words.Raise(hs.Recalled)
			c.Fence(nil)
			idle = m.Words.Load()&hs.Pinned == 0
		})
		if sim.Wait(); !idle && c.unpins == 0 {
			sim.Fail("a member that was found reading has not called Unpin")
		}
	})
}

func TestExploreMemberIsNotBothClaimedAndDropped(t *testing.T) {
	onBothFences(t, 1, func(s Settings) {
		c := clubWith(s, Hooks{})
		parked := c.Borrow()
		parked.Release()
		var claimed *Member
		sim.Go(func() {
			claimed = c.Borrow()
			atomicx.Pause()
		})
		sim.Go(func() { c.Prune(true) })
		if sim.Wait(); claimed == parked && c.dropped > 0 {
			sim.Fail("a member is lent and dropped")
		}
	})
}

func TestExploreReleasedMemberIsLentToOneOfTwoRivals(t *testing.T) {
	onBothFences(t, 1, func(s Settings) {
		m, claims := clubWith(s, Hooks{}).BorrowUnseated(), 0
		m.Release()
		m.Words.Fence()
		for range 2 {
			sim.Go(func() {
				if m.Words.Claim(hs.Held) {
					claims++
				}
			})
		}
		if sim.Wait(); claims != 1 {
			sim.Fail("a member is not lent exactly once")
		}
	})
}
