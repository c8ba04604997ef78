package reclaim

import (
	"context"
	"time"

	"github.com/reclaim/reclaim/internal/atomicx"
)

const tickEvery = 100 * time.Millisecond

// wake arms the timer, if it is not armed.
func (d *Domain) wake() {
	if d.armed.Load() == 0 && d.armed.CompareAndSwap(0, 1) {
		d.timer.Arm()
	}
}

// takeTurn keeps a Close apart from the timer and from other calls of Close. It polls
// rather than lock a mutex, because in a testing/synctest bubble a finalizer's sleep
// would otherwise never end.
func (d *Domain) takeTurn() {
	d.preferred.Add(1)
	defer d.preferred.Sub(1)
	for w := new(atomicx.Waiter); !d.turn.CompareAndSwap(0, 1); {
		w.Wait()
	}
}

// tick frees the garbage that nobody else is getting to.
func (d *Domain) tick() {
	// Close waits for this goroutine, so it must not wait for Close. It comes
	// back later, in case Close fails.
	if !d.turn.CompareAndSwap(0, 1) {
		d.timer.Arm()
		return
	}
	defer d.turn.Store(0)
	if d.closed.Load() != 0 {
		return
	}
	rest := false
	defer func() { // also after a callback's runtime.Goexit
		if !rest {
			d.timer.Arm()
		}
	}()
	d.runCleanups()
	for more := d.totals().pending() > 0; more; {
		more = d.sweepForTimer()
		d.reportStall()
	}
	d.doUpkeep(timerAge)
	t := d.totals()
	if t.pending() <= 0 {
		d.forgetStalls() // no further sweep would
	}
	if rest = !d.hasWork(t); !rest {
		return
	}
	// Disarm, fence and look once more. Member.countRetired has the other side.
	d.armed.Store(0)
	if d.light {
		atomicx.HeavyFence()
	}
	if d.hasWork(d.totals()) {
		d.wake()
	}
}

func (d *Domain) hasWork(t totals) bool {
	return t.pending() > 0 || d.chores.Load() != nil || d.cleanups.Load() != nil
}

// sweepForTimer sweeps, unless Close or Drain has asked the timer to stand aside.
// Each side writes its word and then reads the other's, so one of them gives way.
func (d *Domain) sweepForTimer() (more bool) {
	d.timerSweeps.Store(1)
	defer d.timerSweeps.Store(0)
	return d.preferred.Load() == 0 && d.sweep(context.Background())
}
