package maintain

import (
	"context"

	"github.com/reclaim/reclaim/internal/atomicx"
)

// Wake arms the timer, if it is not armed. The caller has published its work.
func (k *Keeper) Wake() {
	if k.armed.Load() == 0 {
		k.arm()
	}
}

//go:noinline
func (k *Keeper) arm() {
	if k.armed.CompareAndSwap(0, 1) {
		k.timer.Arm()
	}
}

// Abandon keeps the timer from being armed again.
func (k *Keeper) Abandon() { k.timer.End() }

// tick frees the garbage that nobody else is getting to.
func (k *Keeper) tick() {
	again := true
	defer func() { // also after a callback's runtime.Goexit
		if again {
			k.timer.Arm()
		}
	}()
	// Close waits for this goroutine, so it must not wait for Close. It comes back
	// later, in case Close fails.
	if !k.enter(idle, ticking, false) {
		return
	}
	defer k.enter(ticking, idle, false)
	for more := k.Domain.Totals().Pending() > 0 || k.cleanups.Load() != nil; more; {
		more = k.sweep()
		k.reportStalls()
	}
	k.Domain.GiveBack(true)
	if again = k.hasWork(); again {
		return
	}
	// Disarm, fence and look once more. If the fence comes after a retire has
	// counted its node, we see the node. If before, that retire finds us asleep.
	if k.armed.Store(0); k.HeavyFence {
		atomicx.HeavyFence()
	}
	if k.hasWork() {
		k.Wake()
	}
}

func (k *Keeper) hasWork() bool {
	if k.Domain.Totals().Pending() > 0 {
		return true
	}
	k.Stalls.Forget()
	return k.Domain.MayGiveBack() || k.cleanups.Load() != nil
}

func (k *Keeper) sweep() (more bool) {
	if !k.enter(ticking, sweeping, true) {
		return false
	}
	defer k.enter(sweeping, ticking, false)
	k.runCleanups()
	return k.Domain.Sweep(context.Background())
}

func (k *Keeper) reportStalls() {
	if k.OnStall != nil {
		for _, report := range k.Stalls.Unreported(k.StallAfter) {
			defer k.OnStall(report) // so that a runtime.Goexit in one loses no other
		}
	}
}

type cleanup struct {
	run  func()
	next *cleanup
}

// Later has the next tick or Drain call f. The caller may be outside the bubble of
// testing/synctest that the domain is in, and then may not touch its timer. So there f
// waits for a tick that something else brings about.
func (k *Keeper) Later(f func()) {
	c := &cleanup{run: f}
	for c.next = k.cleanups.Load(); !k.cleanups.CompareAndSwap(c.next, c); {
		c.next = k.cleanups.Load()
	}
	if !k.timer.InBubble() {
		k.Wake()
	}
}

// runCleanups takes one at a time, so that one which does not return loses no other.
// A cleanup is pushed only once, so there is no ABA.
func (k *Keeper) runCleanups() {
	for c := k.cleanups.Load(); c != nil; c = k.cleanups.Load() {
		if k.cleanups.CompareAndSwap(c, c.next) {
			c.run()
		}
	}
}
