package reclaim

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/reclaim/reclaim/internal/atomicx"
)

// Drain returns once every node retired before the call is freed, with all that
// their finalizers retire in turn. It reaches the garbage of released handles and
// of held ones, runs finalizers itself, and gives empty slabs back.
//
// What a finalizer retires through a handle other than the one it is given looks
// like anyone's later garbage. Drain is sure to free that too only if no handle is
// held and no other Drain runs.
//
// It waits for the readers that hold those nodes back, the caller included, and
// sometimes for the readers and finalizers of nodes retired while it waits. If ctx
// ends first, the error wraps ctx.Err() and names the handle in the way. If Close
// gets there first, Drain returns nil.
func (d *Domain) Drain(ctx context.Context) error {
	d.mustBeOpen()
	d.runCleanups()
	var (
		b      barrier
		waiter atomicx.Waiter
	)
	for least, swept, more := int64(math.MaxInt64), false, false; ; swept = true {
		left := b.left(d, d.totals())
		switch {
		case left == 0:
			return d.settle(ctx)
		case swept && ctx.Err() != nil:
			return d.drainError(ctx.Err(), left)
		case more || left < least:
			least, waiter = left, atomicx.Waiter{}
		default:
			waiter.Wait()
		}
		more = d.sweep(ctx)
	}
}

// With no handle held, a sound scheme frees all in a sweep or two. This many
// sweeps in a row that free nothing mean that it is broken.
const maxFruitless = 100

// settle ends a Drain. It frees later garbage too, for as long as no handle is held
// and so no reader can be in the way.
func (d *Domain) settle(ctx context.Context) error {
	for fruitless := 0; ; fruitless++ {
		before := d.tidyWithoutTimer(ctx)
		if before.Pending == 0 || before.Handles > 0 || fruitless == maxFruitless {
			return nil
		}
		if ctx.Err() != nil {
			return d.drainError(ctx.Err(), before.Pending)
		}
		if d.sweep(ctx); d.stats().Freed != before.Freed {
			fruitless = 0
		}
	}
}

// tidyWithoutTimer gives memory back, and returns the figures as they are without
// the timer's handle. The timer stands aside meanwhile, since a sweep of its own
// keeps closed arenas. No finalizer runs here, so it is not kept from its work.
func (d *Domain) tidyWithoutTimer(ctx context.Context) Stats {
	d.preferred.Add(1)
	defer d.preferred.Sub(1)
	sweeping := d.timerSweeps.Load()
	for waiter := new(atomicx.Waiter); sweeping != 0 && ctx.Err() == nil; sweeping = d.timerSweeps.Load() {
		waiter.Wait()
	}
	s := d.stats() // first: if nothing is pending now, upkeep finds nothing in its way
	s.Handles -= int64(sweeping)
	d.doUpkeep(0)
	return s
}

func (d *Domain) drainError(cause error, left int64) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	why := "and finalizers or another sweep still to finish"
	if stall, ok := d.stalls.longest(d.stalls.sweeps); ok {
		why = stall.String()
	} else if stall, ok := d.stalls.longest(0); ok {
		why = "last seen " + stall.String()
	}
	return fmt.Errorf("reclaim: drain ended with %d nodes pending, %s: %w", left, why, cause)
}

// A barrier waits for the nodes that were retired before its first use, while
// others go on retiring.
//
// Each retired node is counted in one of two generations: the domain's current
// one, or that of the node whose finalizer retires it. So once a generation has
// been seen empty, nothing older than that moment is left in it. The domain
// switches to the other generation to let the current one run dry.
type barrier struct{ emptied [2]bool }

// left returns how many nodes b may still be waiting for.
func (b *barrier) left(d *Domain, t totals) (n int64) {
	for g := range b.emptied {
		if b.emptied[g] = b.emptied[g] || t.pendingIn(g) <= 0; !b.emptied[g] {
			n += t.pendingIn(g)
		}
	}
	if current := int(t.generation & 1); !b.emptied[current] && t.pendingIn(current^1) <= 0 {
		d.generation.CompareAndSwap(t.generation, t.generation+1)
	}
	return n
}

// sweep frees what it can in the whole domain, with a handle of its own. It
// reports whether it stopped with work at hand.
func (d *Domain) sweep(ctx context.Context) (more bool) {
	const rounds = 64
	d.collectors.Add(1)
	defer d.collectors.Sub(1)
	m := d.findMember()
	if m == nil {
		return false // Close has freed all
	}
	fire(m.hooks.Borrow)
	h := m.lend()
	defer h.Release()
	if checked {
		defer h.enter().leave()
	}
	m.thorough, m.tidy = true, true

	m.gather()
	began := time.Now()
	m.collect()
	d.noteStalls(m.blamed, began)
	for range rounds {
		if m.takeBacklog(); len(m.ready) == 0 {
			return false
		}
		retired := m.counts.retiredInAll()
		if m.finish(); ctx.Err() != nil {
			break
		}
		if m.counts.retiredInAll() != retired {
			m.collect()
		}
	}
	m.finish()
	return true
}

// gather shares what the other members keep.
func (m *Member) gather() {
	for other := range m.domain.everyone {
		if other != m {
			m.scratch = other.kept.Steal(m.scratch[:0])
			m.domain.shared.Add(m.scratch)
		}
	}
}

// collect has the scheme free all it can, and leaves its blame in m.blamed.
func (m *Member) collect() {
	clear(m.blamed)
	m.blamed, m.collecting = m.blamed[:0], true
	m.domain.collectors.Add(1)
	defer func() {
		if m.collecting {
			m.domain.timer.End() // a scheme whose hook did not return is in no known state
		}
	}()
	m.hooks.Collect()
	m.domain.collectors.Sub(1)
	m.collecting = false
}
