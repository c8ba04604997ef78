// Package patience is the one way in which a call waits at a memory limit. The caller tries, and
// refuses at once if all the memory is live. Otherwise it waits here, and tries again.
package patience

import (
	"time"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/sim"
)

// turns is how often a call lets others run before it may give up. A goroutine that is in the way
// only because it lacks a processor gets one meanwhile, however long the line is.
const turns = 16

// TurnsOnly is a limit that lets others run, and hardly sleeps.
const TurnsOnly = time.Nanosecond

// Timer is the wait of one call. The zero Timer has not waited yet.
type Timer struct {
	waiter atomicx.Waiter
	began  time.Duration
}

// Wait lets others run, and reports true, unless the call has waited for limit since its first
// Wait. With a limit of 0 it never waits. Under the explorer, whose clock stands still, only the
// turns count.
func (t *Timer) Wait(limit time.Duration) bool {
	if t.Turns() == 0 {
		t.began = atomicx.Now()
	}
	left := limit - t.Waited()
	if limit <= 0 || t.Turns() >= turns && (left <= 0 || sim.Enabled && sim.Active()) {
		return false
	}
	t.waiter.WaitAtMost(left)
	return true
}

// Turns returns how often the call has waited.
func (t *Timer) Turns() int { return t.waiter.Rounds() }

// Waited returns the time since the first Wait, or 0 before that.
func (t *Timer) Waited() time.Duration {
	if t.Turns() == 0 {
		return 0
	}
	return atomicx.Now() - t.began
}
