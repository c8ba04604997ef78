package atomicx

import (
	"math"
	"sync/atomic"
	"time"

	"github.com/reclaim/reclaim/internal/base/sim"
)

// Timer calls a function on a goroutine of its own, some time after an Arm.
type Timer struct {
	f        func()
	delay    time.Duration
	timer    *time.Timer  // nil under the explorer, which runs f as one more thread
	calls    atomic.Int64 // scheduled or running; always 0 under the explorer
	ended    atomic.Bool
	inBubble bool
}

// NewTimer returns a timer that is not armed.
func NewTimer(delay time.Duration, f func()) *Timer {
	// Only the clock of a testing/synctest bubble has no monotonic reading.
	now := time.Now()
	t := &Timer{f: f, delay: delay, inBubble: now == now.Round(0)} //nolint:staticcheck // Equal ignores that reading
	if !sim.Enabled || !sim.Active() {
		t.timer = time.AfterFunc(math.MaxInt64, t.call)
		t.timer.Stop()
	}
	return t
}

// InBubble reports whether the timer belongs to a testing/synctest bubble or to a run
// of the explorer. Nobody outside that may arm it.
func (t *Timer) InBubble() bool { return t.inBubble || t.timer == nil }

// End makes all later calls of Arm do nothing.
func (t *Timer) End() { t.ended.Store(true) }

func (t *Timer) call() {
	defer t.calls.Add(-1)
	if sim.Enabled {
		sim.Outside(t.f)
	} else {
		t.f()
	}
}

// Arm schedules the call, in place of one that is not yet due.
func (t *Timer) Arm() {
	if sim.Enabled && t.timer == nil {
		sim.StartTimer(t.f)
		return
	}
	// Count first. If Stop has not ended the timer by our load, it sees the count.
	t.calls.Add(1)
	if t.ended.Load() || t.timer.Reset(t.delay) {
		t.calls.Add(-1)
	}
}

// Stop ends the timer for good. It cancels a call that is not yet due, and waits for
// the others, so the function must not call it.
func (t *Timer) Stop() {
	t.ended.Store(true)
	for w := new(Waiter); t.calls.Load() > 0; {
		if t.timer.Stop() {
			t.calls.Add(-1)
		} else {
			w.Wait()
		}
	}
}
