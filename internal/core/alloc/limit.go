package alloc

import (
	"github.com/reclaim/reclaim/internal/memory/ledger"
	"github.com/reclaim/reclaim/internal/memory/slab"
)

// An arena at its limit may still have memory to spare: slots in caches or in quarantine,
// and free pages of other classes. The functions here that find it need the domain's lock.

// TakeAtLimit is the last try for a slot. If it returns 0, sure says that no member was
// using its caches, which may hide one.
func (c *Class) TakeAtLimit() (address uintptr, sure bool, err error) {
	a := c.Arena
	if a.Gone() {
		return 0, true, nil
	}
	sure = c.cacheLimit == 0 && !a.Flexible || a.registry.Users.EmptyLimited()
	if address, err = c.takeOne(); address != 0 || err != nil {
		return address, sure, err
	}
	if ledger.Enabled {
		// On a way through the pool the slot would be out of others' reach for a while.
		if address = c.Ledger.Oldest(); address != 0 {
			return address, sure, nil
		}
	}
	if a.Flexible {
		if a.shrinkGently(int64(c.pool.Layout.Stride)) {
			address, err = c.takeOne()
		}
		if address == 0 && err == nil {
			a.shrink(false)
			address, err = c.takeOne()
		}
	}
	return address, sure, err
}

// NearLimit reports whether the arena has too few slots left to let garbage wait for the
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
func (a *Arena) ChargeAtLimit(bytes int64) bool {
	a.registry.Users.EmptyLimited()
	a.shrink(false)
	return a.Charge(bytes)
}

// Reserved returns the arena's memory, with what was charged.
func (a *Arena) Reserved() int64 { return a.budget.Bytes() }

// shrinkGently gives back the free pages that break up no huge page in use. It reports whether
// that has made room for so many bytes, and enough besides to stay off the limit for a while.
func (a *Arena) shrinkGently(bytes int64) bool {
	if !a.budget.MayQuarry() {
		return false
	}
	a.shrink(true)
	return a.MaxBytes-a.budget.Bytes() >= bytes+a.MaxBytes/256
}

// shrink gives free pages back at once: all of them, unless it is gentle.
func (a *Arena) shrink(gentle bool) {
	if ledger.Enabled {
		a.endQuarantine()
	}
	t := slab.Trimming{Gentle: gentle}
	if a.registry.Counted {
		t.Settle = a.registry.Users.Settle
	}
	for c := range a.classes {
		c.pool.Trim(&t)
	}
}
