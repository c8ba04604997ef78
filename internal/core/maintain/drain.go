package maintain

import (
	"context"
	"fmt"
	"math"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/tally"
)

// Drain sweeps until the nodes that were retired before the call are freed.
func (k *Keeper) Drain(ctx context.Context) error {
	var (
		barrier tally.Barrier
		waiter  atomicx.Waiter
	)
	k.runCleanups()
	for least, swept, more := int64(math.MaxInt64), false, false; ; swept = true {
		left := barrier.Left(k.Book, k.Domain.Totals())
		switch {
		case left == 0:
			return k.settle(ctx)
		case swept && ctx.Err() != nil:
			return k.drainError(ctx.Err(), left)
		case more || left < least:
			least, waiter = left, atomicx.Waiter{}
		default:
			waiter.Wait()
		}
		more = k.Domain.Sweep(ctx)
	}
}

// settle ends a Drain. It frees later garbage too, for as long as no handle is held
// and so no reader can be in the way.
func (k *Keeper) settle(ctx context.Context) error {
	for fruitless := 0; ; fruitless++ {
		before, held := k.withoutTimer(ctx, func() {
			// To search the handles for memory costs a heavy fence, which a caller who is out of time is spared.
			if ctx.Err() == nil || k.Domain.MayGiveBack() {
				k.Domain.GiveBack(false)
			}
		})
		if before.Pending() == 0 || held > 0 || fruitless == maxFruitless {
			return nil
		}
		if ctx.Err() != nil {
			return k.drainError(ctx.Err(), before.Pending())
		}
		if k.Domain.Sweep(ctx); k.Domain.Totals().Freed() != before.Freed() {
			fruitless = 0
		}
	}
}

// Look returns the figures as they are without the timer's handle.
func (k *Keeper) Look() (t tally.Totals, held int) {
	return k.withoutTimer(context.Background(), func() {})
}

// withoutTimer is Look, and then calls f while the timer still stands aside, since a sweep
// keeps closed arenas. No finalizer runs here, so it is not kept from its work for long.
func (k *Keeper) withoutTimer(ctx context.Context, f func()) (t tally.Totals, held int) {
	state := k.state.Add(oneWaiter)
	defer k.state.Sub(oneWaiter)
	for w := new(atomicx.Waiter); state&phaseMask == sweeping && ctx.Err() == nil; state = k.state.Load() {
		w.Wait()
	}
	// The figures first: if nothing is pending now, GiveBack finds nothing in its way.
	if t, held = k.Domain.Totals(), k.Domain.Held(); state&phaseMask == sweeping {
		held--
	}
	f()
	return t, held
}

func (k *Keeper) drainError(cause error, left int64) error {
	why := "and finalizers or another sweep still to finish"
	if report := k.Stalls.Longest(false); report.Handle != 0 {
		why = report.String()
	} else if report = k.Stalls.Longest(true); report.Handle != 0 {
		why = "last seen " + report.String()
	}
	return fmt.Errorf("reclaim: drain ended with %d nodes pending, %s: %w", left, why, cause)
}
