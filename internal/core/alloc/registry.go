package alloc

import (
	"cmp"
	"maps"
	"slices"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/roster"
	"github.com/reclaim/reclaim/internal/core/tally"
	"github.com/reclaim/reclaim/internal/memory/ledger"
	"github.com/reclaim/reclaim/internal/memory/slab"
)

const (
	// patience is for how many calls a patient GiveBack leaves free memory alone.
	patience = 5
	// In the checked build, an arena above this size ends its quarantine in order to
	// shrink. Not so under a limit, where New may need those slots.
	quarantineYields = 8 << 20
)

// Users tells a registry about the members of its domain.
type Users interface {
	// CachesOf returns a member's caches.
	CachesOf(*roster.Entry) *Caches
	// Guarded reports whether any member has a guard of the arena open.
	Guarded(*Arena) bool
	// Settle is a slab.Settle.
	Settle(doomed slab.Doomed, discard func())
	// Outlived reports whether the nodes behind the barrier are freed, and no Collect
	// hook is running.
	Outlived(*tally.Barrier) bool
	// Abandon is told of nodes that go with their arena.
	Abandon(nodes int64)
	// Wake asks for a GiveBack soon.
	Wake()
}

// Registry holds the arenas of a domain, and gives their memory back. Its methods need the
// domain's lock, but for Requested and Reserved.
type Registry struct {
	Roster      *roster.Roster
	Users       Users
	HeaderWords int
	// Counted says that a late reader may touch the header of a free slot.
	Counted, HeavyFence bool

	requests                      atomicx.Pointer[Arena] // a stack of those that want upkeep
	reserved, fixedMade, flexMade atomicx.Uint64
	arenas                        map[*Arena]struct{}
	lastID                        uint64
}

// upkeep is an arena's standing with its registry.
type upkeep struct {
	requested   atomicx.Uint64 // 1 while in Registry.requests
	nextRequest *Arena
	retires     tally.Barrier // waits for the nodes retired until it is closed and unguarded
}

// Add opens an arena.
func (r *Registry) Add(a *Arena) {
	if r.lastID++; r.arenas == nil {
		r.arenas = map[*Arena]struct{}{}
	}
	a.ID, r.arenas[a] = r.lastID, struct{}{}
	a.Key.Init(r.Roster.ID)
}

// Reserved returns the memory of all arenas.
func (r *Registry) Reserved() int64 { return int64(r.reserved.Load()) }

// DescribeLive says where the checked build's live nodes were made.
func (r *Registry) DescribeLive() (text string) {
	for _, a := range slices.SortedFunc(maps.Keys(r.arenas), func(a, b *Arena) int { return cmp.Compare(a.ID, b.ID) }) {
		text += a.Census.DescribeLive()
	}
	return text
}

// Requested reports whether GiveBack has anything to look at.
func (r *Registry) Requested() bool { return r.requests.Load() != nil }

// put returns free slots to the pool.
func (c *Class) put(slots []uintptr) {
	c.pool.Put(slots)
	if a := c.Arena; a.budget.Bytes() > a.Spare && !a.registry.Counted {
		a.requestUpkeep()
	}
}

func (a *Arena) requestUpkeep() {
	if a.requested.Load() != 0 || !a.requested.CompareAndSwap(0, 1) {
		return
	}
	r := a.registry
	for a.nextRequest = r.requests.Load(); !r.requests.CompareAndSwap(a.nextRequest, a); {
		a.nextRequest = r.requests.Load()
	}
	r.Users.Wake()
}

// GiveBack serves the arenas that asked: it trims open ones, and releases closed ones
// whose time has come. An arena that is not done asks again.
func (r *Registry) GiveBack(patient bool) {
	if !r.Requested() {
		return
	}
	// A closed arena that is out of use before the caches are emptied gets no slot
	// back afterwards, so all that it then lacks are nodes that were never retired.
	var unused []*Arena
	for a := r.requests.Load(); a != nil; a = a.nextRequest {
		if a.Key.Load() == Closing && a.outOfUse() {
			unused = append(unused, a)
		}
	}
	if r.emptyCaches(nil) {
		for _, a := range unused {
			a.release()
		}
	}
	for next := r.requests.Swap(nil); next != nil; {
		a := next
		next, a.nextRequest = a.nextRequest, nil
		a.requested.Store(0) // first, so that no later request is lost
		if key := a.Key.Load(); key == Closing || key != Gone && a.trim(patient) {
			a.requestUpkeep()
		}
	}
}

// emptyCaches empties all members' caches for an arena, or for all if it is nil. It
// reports whether it has reached them all. Caches has the protocol.
func (r *Registry) emptyCaches(a *Arena) (all bool) {
	for e := range r.Roster.All {
		r.Users.CachesOf(e).paused.Store(1)
	}
	if all = true; r.HeavyFence {
		atomicx.HeavyFence()
	}
	for e := range r.Roster.All {
		cs := r.Users.CachesOf(e)
		if cs.paused.Load() == 0 {
			continue // it has joined since
		}
		if cs.busy.Load() == 0 {
			cs.Empty(a)
		} else {
			all = false
		}
		cs.paused.Store(0)
	}
	return all
}

// trim reports whether a later call may give back more.
func (a *Arena) trim(patient bool) bool {
	if ledger.Enabled && !a.budget.Limited() && a.budget.Bytes() > quarantineYields {
		a.endQuarantine()
	}
	t := slab.Trimming{Keep: a.Spare, Gentle: patient}
	if patient {
		t.MinAge = patience
	}
	for c := range a.classes {
		c.pool.Trim(&t)
	}
	return t.Again
}

func (a *Arena) endQuarantine() {
	for c := range a.classes {
		c.pool.Put(c.Ledger.Flush())
	}
}

// outOfUse reports whether nobody can touch the nodes of a closed arena any more. A Collect
// hook may go on reading the header of a node that it has seen in a guard.
func (a *Arena) outOfUse() bool {
	return !a.registry.Users.Guarded(a) && a.registry.Users.Outlived(&a.retires)
}

func (a *Arena) release() {
	if ledger.Enabled {
		a.endQuarantine()
		a.Census.Close()
	}
	a.Key.Store(Gone)
	for c := range a.classes {
		a.registry.Users.Abandon(int64(c.pool.InUse()))
		c.pool.Close()
	}
	a.budget.Close()
	delete(a.registry.arenas, a)
}

// Close releases all arenas of a domain that has no members left.
func (r *Registry) Close() {
	for a := range r.arenas {
		a.release()
	}
	r.requests.Store(nil)
}
