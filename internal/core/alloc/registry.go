package alloc

import (
	"cmp"
	"maps"
	"slices"
	"unsafe"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/handshake"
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
	// EmptyCaches begins a round in which each member's caches are emptied. It returns that
	// round's number, and that of the last round which has reached every member.
	EmptyCaches() (round, complete uint64)
	// EmptyLimited empties the caches of the arenas that have a limit, but for those of the members
	// that are working just now.
	EmptyLimited()
	// InUse takes the arenas whose nodes a member may be reading out of a set of IDs.
	InUse(unused map[uint64]*Arena)
	// Settle is a slab.Settle.
	Settle(doomed slab.Doomed, discard func())
	// Sum returns the counts of nodes.
	Sum() tally.Totals
}

// Registry holds the arenas of a domain, and gives their memory back. Its methods need the
// domain's lock, but for Requested and Reserved.
type Registry struct {
	Book  *tally.Book
	Users Users
	// Wake asks for a GiveBack soon.
	Wake        func()
	HeaderWords int
	// Counted says that a late reader may touch the header of a free slot.
	Counted bool

	requests                      atomicx.Pointer[Arena] // a stack of those that want upkeep
	reserved, fixedMade, flexMade atomicx.Uint64
	closed                        atomicx.Uint64
	arenas                        map[*Arena]uint64 // with their numbers, in the order of their making
	made                          uint64
}

// upkeep is an arena's standing with its registry.
type upkeep struct {
	requested   atomicx.Uint64 // 1 while in Registry.requests
	nextRequest *Arena
}

const _ = unsafe.Sizeof(Arena{}) - handshake.MinArenaSize

// Add opens an arena.
func (r *Registry) Add(a *Arena) {
	if r.made++; r.arenas == nil {
		r.arenas = map[*Arena]uint64{}
	}
	a.ID, r.arenas[a] = handshake.ArenaAt(slab.Address(a)), r.made
	a.Key.Init(a.ID | handshake.Held | handshake.Parked)
}

// Reserved returns the memory of all arenas.
func (r *Registry) Reserved() int64 { return int64(r.reserved.Load()) }

// DescribeLive says where the checked build's live nodes were made.
func (r *Registry) DescribeLive() (text string) {
	for _, a := range slices.SortedFunc(maps.Keys(r.arenas), func(a, b *Arena) int { return cmp.Compare(r.arenas[a], r.arenas[b]) }) {
		text += a.Census.DescribeLive()
	}
	return text
}

// Requested reports whether any arena has asked for a GiveBack.
func (r *Registry) Requested() bool { return r.requests.Load() != nil }

// put returns free slots to the pool.
func (c *Class) put(slots []uintptr) {
	c.pool.Put(slots)
	if len(slots) > 0 && c.Arena.Limited() {
		c.Arena.moves.Add(1)
	}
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
	r.Wake()
}

// GiveBack serves the arenas that asked: it trims open ones, and releases closed ones
// whose time has come. An arena that is not done asks again. Unless it is patient, it empties
// the caches even if none has asked, since an arena does not see the free slots in those.
func (r *Registry) GiveBack(patient bool) {
	if patient && !r.Requested() {
		return
	}
	var closed []*Arena
	for a := r.requests.Load(); a != nil; a = a.nextRequest {
		if !a.Open() {
			closed = append(closed, a)
		}
	}
	round, complete := r.Users.EmptyCaches()
	r.releaseUnused(closed, round, complete)
	for next := r.requests.Swap(nil); next != nil; {
		a := next
		next, a.nextRequest = a.nextRequest, nil
		a.requested.Store(0) // first, so that no later request is lost
		if !a.Gone() && (!a.Open() || a.trim(patient)) {
			a.requestUpkeep()
		}
	}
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
