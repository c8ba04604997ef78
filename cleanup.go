package reclaim

import (
	"runtime"

	"github.com/reclaim/reclaim/internal/option"
)

// AddCleanup is [runtime.AddCleanup] for a structure that lives in d. Some time after
// the collector has found owner unreachable, the domain's timer or a Drain calls f with
// a handle, so that f can retire the structure's nodes and close its arena. If the
// domain is closed before that, f is not called.
//
// f must not refer to owner, or owner is never unreachable. It must not release the
// handle, call Drain or close the domain. A method of owner that uses the arena keeps
// owner alive with [runtime.KeepAlive]. Stop the result when the structure is closed.
func AddCleanup[T any](d *Domain, owner *T, f func(*Handle)) runtime.Cleanup {
	option.Required("reclaim.AddCleanup", f == nil)
	return runtime.AddCleanup(owner, d.addCleanup, &cleanup{run: f})
}

type cleanup struct {
	run  func(*Handle)
	next *cleanup
}

// addCleanup runs outside any testing/synctest bubble, and so may not touch the timer
// of a domain that was made in one. There the cleanup waits for the next tick or Drain.
func (d *Domain) addCleanup(c *cleanup) {
	for c.next = d.cleanups.Load(); !d.cleanups.CompareAndSwap(c.next, c); {
		c.next = d.cleanups.Load()
	}
	if !d.timer.InBubble() {
		d.wake()
	}
}

// runCleanups takes one at a time, so that one which does not return loses no other.
// A cleanup is pushed only once, so there is no ABA.
func (d *Domain) runCleanups() {
	for c := d.cleanups.Load(); c != nil; c = d.cleanups.Load() {
		if d.cleanups.CompareAndSwap(c, c.next) {
			d.runCleanup(c.run)
		}
	}
}

func (d *Domain) runCleanup(f func(*Handle)) {
	if m := d.findMember(); m != nil {
		fire(m.hooks.Borrow)
		h := m.lend()
		defer h.Release()
		f(h)
	}
}
