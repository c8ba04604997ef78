package alloc

import (
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/memory/ledger"
	"github.com/reclaim/reclaim/internal/memory/slab"
)

// An arena at its limit may still have memory to spare: slots in caches or in quarantine,
// and free pages of other classes. The functions here that find it need the domain's lock.

// A Verdict says why an arena has refused memory.
type Verdict uint8

// The verdicts.
const (
	// Granted is no refusal.
	Granted Verdict = iota
	// AllLive is final: the memory is that of nodes that are not retired, and of charges.
	AllLive
	// Garbage says that some is of nodes that are retired, and not yet freed.
	Garbage
	// Passing says that another goroutine may have had some in hand.
	Passing
)

// traffic shows whether the memory of an arena with a limit is on the move.
type traffic struct {
	caches atomicx.Uint64 // that serve its classes
	taking atomicx.Uint64 // the takes from its pools that are under way
	moves  atomicx.Uint64 // the takes that have got slots, and the puts
}

func (c *Class) take(dst []uintptr) (n int, err error) {
	a := c.Arena
	if !a.Limited() {
		return c.pool.Take(dst)
	}
	a.taking.Add(1)
	if n, err = c.pool.Take(dst); n > 0 {
		a.moves.Add(1)
	}
	a.taking.Sub(1)
	return n, err
}

// atLimit empties the caches and calls try, which reports whether it has got its memory.
//
// The first emptying puts every free slot in its pool, and the count of pending nodes in the
// arena. If the second finds nothing more, and no slot has moved in between, then try has seen all
// the memory that there is.
func (a *Arena) atLimit(try func() bool) Verdict {
	emptied := a.emptyCaches()
	moves, pending := a.moves.Load(), a.holds.Load()
	if try() {
		return Granted
	}
	emptied = a.emptyCaches() && emptied
	switch {
	case !emptied || a.taking.Load() != 0 || a.moves.Load() != moves:
		return Passing
	case pending != 0 || a.holds.Load() != 0:
		return Garbage
	}
	return AllLive
}

// emptyCaches reports whether the arena is in no cache afterwards. So it does not matter what the
// members do in other arenas.
func (a *Arena) emptyCaches() bool {
	if a.caches.Load() != 0 {
		a.registry.Users.EmptyLimited()
	}
	return a.caches.Load() == 0
}

// TakeAtLimit is the last try for a slot.
func (c *Class) TakeAtLimit() (address uintptr, v Verdict, err error) {
	if c.Arena.Gone() {
		return 0, Passing, nil // the caller's next try finds the arena closed
	}
	v = c.Arena.atLimit(func() bool {
		address, err = c.takeSpare()
		return address != 0 || err != nil
	})
	return address, v, err
}

func (c *Class) takeSpare() (address uintptr, err error) {
	a := c.Arena
	if address, err = c.takeOne(); address != 0 || err != nil {
		return address, err
	}
	if ledger.Enabled {
		// On a way through the pool the slot would be out of others' reach for a while.
		if address = c.Ledger.Oldest(); address != 0 {
			return address, nil
		}
	}
	if a.Flexible {
		stride := int64(c.pool.Layout.Stride)
		if a.budget.MayShareHugePages() && a.shrink(true, stride) {
			address, err = c.takeOne()
		}
		if address == 0 && err == nil {
			stoppedEarly := a.shrink(false, stride)
			if address, err = c.takeOne(); address == 0 && err == nil && stoppedEarly {
				a.shrink(false, a.MaxBytes) // a slab may need more than its slot, or another has taken the room
				address, err = c.takeOne()
			}
		}
	}
	return address, err
}

// Limited reports whether the arena has a limit.
func (a *Arena) Limited() bool { return a.budget.Limited() }

// A whole limit is so many of Class.LimitShare, and WorthALease is the share of it in garbage
// that should not wait for the end of a lease.
const (
	wholeLimit  = 1 << 40
	WorthALease = wholeLimit / 64
)

func (a *Arena) limitShare(stride int64) (share uint64) {
	if a.MaxNodes != 0 {
		share = wholeLimit / uint64(a.MaxNodes)
	}
	if a.MaxBytes != 0 {
		share = max(share, uint64(wholeLimit*float64(stride)/float64(a.MaxBytes)))
	}
	return share
}

// NearLimit reports whether the arena has too few slots left to let any garbage wait for the
// end of a lease. It needs no lock.
func (a *Arena) NearLimit() bool {
	const slotsForALease = 1024
	return a.budget.FewerSlotsThan(slotsForALease)
}

// Charge counts memory outside the slabs, if there is room as things are.
func (a *Arena) Charge(bytes int64) bool {
	// A release marks the arena as gone and then closes the budget. So one of us forgets the bytes.
	ok := a.budget.Charge(bytes)
	if a.Gone() {
		a.budget.Close()
		return true
	}
	return ok
}

// ChargeAtLimit is the last try of a Charge.
func (a *Arena) ChargeAtLimit(bytes int64) Verdict {
	return a.atLimit(func() bool {
		stoppedEarly := a.shrink(false, bytes)
		if ok := a.Charge(bytes); ok || !stoppedEarly {
			return ok
		}
		a.shrink(false, a.MaxBytes) // another may have taken the room
		return a.Charge(bytes)
	})
}

// Reserved returns the arena's memory, with what was charged.
func (a *Arena) Reserved() int64 { return a.budget.Bytes() }

// maxLeeway bounds the room that shrink makes beyond what is needed, and so its system calls.
const maxLeeway = 1 << 20

// shrink gives free pages back until there is room for so many bytes, and enough besides to stay off
// the limit for a while. It reports whether it has got that far. If it is gentle, it breaks up no
// huge page in use.
func (a *Arena) shrink(gentle bool, bytes int64) bool {
	if ledger.Enabled {
		a.endQuarantine()
	}
	t := slab.Trimming{Gentle: gentle, Until: max(0, a.MaxBytes-bytes-min(a.MaxBytes/256, maxLeeway))}
	if a.registry.Counted {
		t.Settle = a.registry.Users.Settle
	}
	for c := range a.classes {
		c.pool.Trim(&t)
	}
	return t.Stopped || a.budget.Bytes() <= t.Until
}
