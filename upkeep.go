package reclaim

import "github.com/reclaim/reclaim/internal/atomicx"

// Upkeep gives memory back: the empty slabs of an arena that has shrunk, and all
// slabs of one that was closed. An arena asks for it, and Drain or the timer
// does it, under Domain.mu.
type upkeep struct {
	queued    atomicx.Uint64 // 1 while in Domain.chores
	nextChore *arena
	unguarded bool    // closed, and since then seen without a guard
	retires   barrier // waits for the nodes retired until then
}

const (
	// timerAge is how many ticks a slab must stay empty for the timer to trim it.
	timerAge = 5
	// In the checked build, an arena above this size ends its quarantine in
	// order to shrink. Not so under a limit, where New may need those slots.
	quarantineYields = 8 << 20
)

func (d *Domain) register(a *arena) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.mustBeOpen()
	d.lastArenaID++
	a.id = d.lastArenaID
	a.key.Init(d.id)
	d.arenas[a] = struct{}{}
}

// put returns free slots to the arena.
func (a *arena) put(slots []uintptr) {
	a.slots.Put(slots)
	if a.slots.Bytes() > a.spare {
		a.needUpkeep()
	}
}

func (a *arena) needUpkeep() {
	if a.queued.Load() != 0 || !a.queued.CompareAndSwap(0, 1) {
		return
	}
	d := a.domain
	for {
		a.nextChore = d.chores.Load()
		if d.chores.CompareAndSwap(a.nextChore, a) {
			break
		}
	}
	d.wake()
}

// doUpkeep serves the arenas that asked. It trims the slabs that have been empty
// for minAge calls. An arena that is not done asks again.
func (d *Domain) doUpkeep(minAge uint64) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if held, others := d.countHeld(); others > max(held, spareMembers)+len(d.seats) {
		d.vacateSeats()
		d.prune()
	}
	if d.chores.Load() == nil {
		return
	}
	d.vacateSeats()
	for m := range d.everyone {
		if m.claim(seized) {
			m.emptyCaches()
			m.state.Store(released)
		}
	}
	for next := d.chores.Swap(nil); next != nil; {
		a := next
		next, a.nextChore = a.nextChore, nil
		a.queued.Store(0) // first, so that no later request is lost
		if key := a.key.Load(); key == closing && !a.tryRelease() || key == d.id && a.trim(minAge) {
			a.needUpkeep()
		}
	}
}

// trim reports whether a later call may give back more.
func (a *arena) trim(minAge uint64) bool {
	if checked && a.slots.Limit == 0 && a.slots.Bytes() > quarantineYields {
		a.slots.Put(a.ledger.Flush())
	}
	return a.slots.Trim(a.spare, minAge)
}

// tryRelease gives back a closed arena if nobody can touch its nodes any more.
func (a *arena) tryRelease() bool {
	d := a.domain
	if !a.unguarded {
		// A counted guard writes to a node that it has only seen in a link. If the
		// fence comes after its opening, we see it. If before, it finds no link.
		// slot.protect has the portable fence.
		if d.plan.Counted && d.light {
			atomicx.HeavyFence()
		}
		for m := range d.everyone {
			if m.guardsOn(a) {
				return false
			}
		}
		a.unguarded = true
	}
	// A Collect hook may still be reading the header of a node that it saw in
	// one of those guards.
	if a.retires.left(d, d.sum()) > 0 || d.collectors.Load() != 0 {
		return false
	}
	if checked {
		a.slots.Put(a.ledger.Flush())
	}
	abandoned, ok := a.countAbandoned()
	if ok {
		d.departed.allocated -= uint64(abandoned)
		a.release()
	}
	return ok
}

// countAbandoned counts the nodes of a closed arena that were never retired:
// the slots in use, less those in caches. It fails if a cache was being emptied.
func (a *arena) countAbandoned() (n int, ok bool) {
	inUse := a.slots.InUse()
	n = inUse
	for m := range a.domain.everyone {
		c := m.cacheOf(a)
		if c.arenaID.Load() != a.id {
			continue
		}
		cached := c.len.Load()
		if cached == inTransit || c.arenaID.Load() != a.id {
			return 0, false
		}
		n -= int(cached)
	}
	return n, a.slots.InUse() == inUse
}

func (a *arena) release() {
	a.key.Store(gone)
	a.slots.Close()
	delete(a.domain.arenas, a)
}
