// Package maintain does a domain's work that no user's call does: the ticks of its
// timer, Drain and Close.
//
// One word keeps the three apart. It holds a phase, and a count of the callers for whom
// the timer must stand aside:
//
//	closed <- closing <-> idle <-> ticking <-> sweeping
//
// A tick takes the domain from idle to ticking. It goes on to sweeping, where it holds a
// handle and runs finalizers, only while that count is 0. Close counts itself until it
// can take the domain from idle to closing. Drain runs in any phase, but before it gives
// memory back it counts itself and waits for the phase not to be sweeping.
package maintain

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/stall"
	"github.com/reclaim/reclaim/internal/core/tally"
)

// The phases, and above them the count.
const (
	idle = iota
	ticking
	sweeping
	closing
	closed

	phaseMask = 7
	oneWaiter = 8
)

// With no handle held, a sound scheme frees all in a sweep or two. This many sweeps in a
// row that free nothing mean that it is broken.
const maxFruitless = 100

// ErrBusy is reclaim.ErrBusy.
var ErrBusy = errors.New("reclaim: domain is in use")

// Domain is what is maintained.
type Domain interface {
	// Totals returns the counts of nodes.
	Totals() tally.Totals
	// Held returns how many handles are held.
	Held() int
	// Sweep frees what it can, and reports whether it stopped with work at hand.
	Sweep(context.Context) (more bool)
	// GiveBack returns unused memory: all, or if patient only what has long been so.
	GiveBack(patient bool)
	// MayGiveBack reports whether a later patient GiveBack may find something to do.
	MayGiveBack() bool
	// Seal ends the domain, unless it has handles or garbage.
	Seal() bool
}

// Settings are the parts of the domain that a Keeper uses, and its options.
type Settings struct {
	Domain     Domain
	Book       *tally.Book
	Scheme     string
	HeavyFence bool
	StallAfter time.Duration
	OnStall    func(stall.Report) // or nil
}

// Keeper maintains one domain.
type Keeper struct {
	armed atomicx.Uint64 // 1 while the timer is set or running; each retire reads it
	_     atomicx.Pad

	Settings
	// KeptOpen counts the calls for which Close must fail, though they hold no handle.
	KeptOpen atomicx.Uint64
	// Stalls is filled by Domain.Sweep.
	Stalls   stall.Log
	state    atomicx.Uint64
	timer    *atomicx.Timer
	cleanups atomicx.Pointer[cleanup]
}

// Init prepares a keeper whose timer is not armed.
func (k *Keeper) Init(s Settings) { k.Settings, k.timer = s, atomicx.NewTimer(stall.Interval, k.tick) }

// enter changes the phase if it is from, and if yielding, only if nobody waits.
func (k *Keeper) enter(from, to uint64, yielding bool) bool {
	for {
		state := k.state.Load()
		if state&phaseMask != from || yielding && state >= oneWaiter {
			return false
		}
		if k.state.CompareAndSwap(state, state-from+to) {
			return true
		}
	}
}

// Close frees all garbage and seals the domain, unless a handle is held.
func (k *Keeper) Close() error {
	// This polls rather than lock a mutex, because in a testing/synctest bubble a
	// finalizer's sleep would otherwise never end.
	k.state.Add(oneWaiter)
	for w := new(atomicx.Waiter); !k.enter(idle, closing, false) && k.state.Load()&phaseMask != closed; {
		w.Wait()
	}
	if k.state.Sub(oneWaiter)&phaseMask == closing {
		if err := k.empty(); err != nil {
			return err
		}
	}
	k.timer.Stop()
	return nil
}

// empty leaves the phase closing, one way or the other.
func (k *Keeper) empty() error {
	next := uint64(idle)
	defer func() { k.enter(closing, next, false) }()
	for fruitless := 0; ; {
		if held := k.Domain.Held(); held > 0 {
			return fmt.Errorf("%w: cannot close while handles are held (%d)", ErrBusy, held)
		}
		if calls := k.KeptOpen.Load(); calls > 0 {
			return fmt.Errorf("%w: cannot close while calls such as a cache's Fill keep it open (%d)", ErrBusy, calls)
		}
		before := k.Domain.Totals()
		if before.Pending() <= 0 {
			if k.Domain.Seal() {
				next = closed
				return nil
			}
		} else if k.Domain.Sweep(context.Background()); k.Domain.Totals().Freed() != before.Freed() {
			fruitless = 0
		} else if fruitless++; fruitless == maxFruitless {
			return fmt.Errorf("reclaim: cannot close: scheme %q keeps %d nodes that no handle holds", k.Scheme, before.Pending())
		}
	}
}
