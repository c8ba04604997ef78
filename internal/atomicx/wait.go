package atomicx

import (
	"runtime"
	"sync"
	"time"

	"github.com/reclaim/reclaim/internal/base/sim"
)

// Mutex guards bookkeeping that no lock-free operation waits for. It is never
// held while user code runs.
type Mutex struct{ mu sync.Mutex }

// Lock takes the mutex.
func (m *Mutex) Lock() {
	if sim.Enabled && sim.Active() {
		for !m.TryLock() {
			sim.Yield()
		}
		return
	}
	m.mu.Lock()
}

// TryLock takes the mutex if it is free, and reports whether it did.
func (m *Mutex) TryLock() bool {
	if sim.Enabled {
		sim.Write("lock", m)
	}
	return m.mu.TryLock()
}

// Unlock gives the mutex up.
func (m *Mutex) Unlock() {
	if sim.Enabled {
		sim.Write("unlock", m)
	}
	m.mu.Unlock()
}

// Waiter paces a loop that polls for another goroutine's progress: it yields
// at first, and then sleeps for longer and longer. The zero Waiter is ready.
type Waiter struct{ round int }

const (
	yieldRounds = 16
	firstSleep  = 8 * time.Microsecond
	doublings   = 9 // to 4 ms
)

// Wait lets others run.
func (w *Waiter) Wait() { w.WaitAtMost(firstSleep << doublings) }

// WaitAtMost is Wait with a bound on the sleep.
func (w *Waiter) WaitAtMost(longest time.Duration) {
	w.round++
	switch {
	case sim.Enabled && sim.Active():
		sim.Yield()
	case w.round <= yieldRounds:
		runtime.Gosched()
	default:
		time.Sleep(min(longest, firstSleep<<min(w.round-yieldRounds, doublings)))
	}
}

// Rounds returns how often Wait has been called.
func (w *Waiter) Rounds() int { return w.round }

// Yield lets others run, and unlike a Waiter never sleeps.
func Yield() {
	if sim.Enabled && sim.Active() {
		sim.Yield()
	} else {
		runtime.Gosched()
	}
}

// Pause is a point at which the explorer may switch threads, and otherwise nothing. It
// stands between an atomic operation and the plain reads that follow it.
func Pause() {
	if sim.Enabled {
		sim.Read("go on")
	}
}

// A Bell wakes one goroutine that sleeps on it, or else the next one that tries to. It remembers
// one ring at most.
type Bell chan struct{}

// NewBell returns a bell that has not rung.
func NewBell() Bell { return make(Bell, 1) }

// Ring does not wait.
func (b Bell) Ring() {
	if sim.Enabled {
		sim.Write("ring", &b)
	}
	select {
	case b <- struct{}{}:
	default:
	}
}

// Sleep returns true when it has used up a ring, or false when done is closed.
func (b Bell) Sleep(done <-chan struct{}) bool {
	for sim.Enabled && sim.Active() && len(b) == 0 && !isClosed(done) {
		sim.Yield()
	}
	if sim.Enabled && len(b) != 0 {
		done = nil // a select with a choice would not repeat
	}
	select {
	case <-b:
		return true
	case <-done:
		return false
	}
}

func isClosed(done <-chan struct{}) bool {
	select {
	case <-done:
		return true
	default:
		return false
	}
}

// Await returns true when event is closed, or false when done is closed first.
func Await(event, done <-chan struct{}) bool {
	for sim.Enabled && sim.Active() && !isClosed(event) && !isClosed(done) {
		sim.Yield()
	}
	select {
	case <-event:
	case <-done:
	}
	return isClosed(event)
}
