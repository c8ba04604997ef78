//go:build reclaimsim

package alloc

import (
	"testing"

	"github.com/reclaim/reclaim/internal/base/sim"
	"github.com/reclaim/reclaim/tests/testkit/partsim"
)

func explore(t *testing.T, body func()) {
	partsim.Explore(t, sim.Config{Preemptions: 2, MaxSteps: 2000, Reuse: true}, body)
}

func TestExploreClosedArenaIsHeldUntilItsSlotIsBack(t *testing.T) {
	explore(t, func() {
		a, caches := lonelyArena(Settings{})
		class := &a.Fixed
		address, _ := class.takeOne()
		class.Ledger.Retired(address)
		a.Close()
		caches.CountPending(class, 1)
		sim.Go(func() { caches.Put(class, []uintptr{address}) })
		sim.Go(func() {
			if a.holds.Load() == 0 && class.pool.InUse() != 0 {
				sim.Fail("the arena may go while a slot is on its way back")
			}
		})
		sim.Wait()
	})
}

func TestExploreGuardIsNotedBesideAHold(t *testing.T) {
	explore(t, func() {
		a, _ := lonelyArena(Settings{})
		a.holds.Store(unguarded)
		sim.Go(a.NoteGuard)
		sim.Go(func() { a.Hold() })
		if sim.Wait(); a.holds.Load() != 1 {
			sim.Fail("a guard has gone unnoticed")
		}
	})
}

func TestExploreTakeThatEndsDuringALastTryIsSeen(t *testing.T) {
	explore(t, func() {
		a, _ := lonelyArena(Settings{MaxNodes: 1})
		a.taking.Store(1)
		sim.Go(func() {
			verdict := a.atLimit(func() bool {
				sim.Go(func() {
					a.moves.Add(1)
					a.taking.Sub(1)
				})
				return false
			})
			if verdict != Passing {
				sim.Fail("a refusal is final, though another had memory in hand")
			}
		})
		sim.Wait()
	})
}
