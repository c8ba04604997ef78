// Package sim is the deterministic scheduler behind reclaimtest.Explore.
//
// The threads of a run are coroutines, so one runs at a time. Package atomicx
// reports each operation here before it happens, and the scheduler may switch
// threads at that point. Every such decision is a small number, so a run is
// named by its decisions and can be repeated.
//
// Memory is that of x86: a plain or release store waits in its thread's buffer
// until that thread does an atomic write, yields or ends, or anyone does a heavy
// fence. A preemption is tried both with the buffer flushed and with it kept.
package sim

import (
	"sync"
	"sync/atomic"
)

var (
	// current is the run in progress. Only its threads may use the library.
	current atomic.Pointer[run]
	// world is held exclusively by an exploration.
	world sync.RWMutex
)

// Active reports whether the caller is a thread of a run.
func Active() bool { return current.Load() != nil }

// Outside calls f when no exploration is going on. It keeps the real timers of
// earlier tests from being taken for threads of a run.
func Outside(f func()) {
	world.RLock()
	defer world.RUnlock()
	f()
}

// Read is the scheduling point before a load.
func Read(op string) {
	if r := current.Load(); r != nil {
		r.step(op)
	}
}

// Write is the scheduling point before an atomic write.
func Write[T any](op string, at *T) {
	if r := current.Load(); r != nil {
		r.step(op)
		Touch(at, true)
		r.running.flush()
	}
}

// After is the scheduling point behind an operation on a Word or a link, which parts it from
// the plain accesses that follow. It counts as no step.
//
// Only a program with a data race can tell this point from the one before its next operation.
// So the core and our schemes, which the race detector checks, do without: they make most of
// a test's steps. So does a watched run, which looks for no bugs.
func After() {
	if r := current.Load(); r != nil && r.ready > 1 && r.watcher == nil && !calledByTheCore() {
		r.maySwitch()
	}
}

// Delay is a plain or release store.
func Delay(word *uint64, value uint64) {
	r := current.Load()
	if r == nil {
		atomic.StoreUint64(word, value)
		return
	}
	r.step("delayed store")
	Touch(word, true)
	r.running.delayed = append(r.running.delayed, store{word, value})
}

// View returns the word as the running thread sees it.
func View(word *uint64) uint64 {
	if r := current.Load(); r != nil {
		Touch(word, false)
		delayed := r.running.delayed
		for i := len(delayed) - 1; i >= 0; i-- {
			if delayed[i].word == word {
				return delayed[i].value
			}
		}
	}
	return atomic.LoadUint64(word)
}

// Fence is a heavy fence: it flushes every thread's buffer.
func Fence() {
	if r := current.Load(); r != nil {
		r.step("heavy fence")
		for _, t := range r.threads {
			t.flush()
		}
	}
}

// Yield passes control to the next thread in turn. It is no preemption, and no
// decision either, so threads that wait for each other cannot starve a third.
func Yield() {
	r := current.Load()
	r.count("yield")
	r.running.flush()
	if r.ready > 1 {
		r.switchTo(r.other(0))
	}
}

// Go starts a thread.
func Go(f func()) {
	r := current.Load()
	r.running.flush()
	r.spawn(f)
}

// Wait blocks the main thread until all others have ended.
func Wait() {
	r := current.Load()
	if r.running.id != 0 {
		panic("reclaimtest: only the function given to Explore may call Wait")
	}
	r.running.flush()
	r.setState(r.running, waiting)
	r.switchTo(r.successor())
}

// StartTimer runs f as a thread, if the exploration includes timers.
func StartTimer(f func()) {
	r := current.Load()
	if r == nil || !r.config.Timers {
		return
	}
	rearmed := r.running.timer
	r.spawn(func() {
		if rearmed {
			Yield() // or a timer that waits for a reader would keep it from running
		}
		f()
	}).timer = true
}

// Searching reports whether the caller is in a run that is not the replay of a failure.
// What only serves a report can be left out then.
func Searching() bool {
	r := current.Load()
	return r != nil && r.trace == nil
}

// Steps returns the number of operations that the running thread has done.
func Steps() int { return current.Load().running.steps }

// ReusesSlots reports whether freed slots skip the quarantine in this run.
func ReusesSlots() bool {
	r := current.Load()
	return r != nil && r.config.Reuse
}
