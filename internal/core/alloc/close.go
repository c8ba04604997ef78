package alloc

import (
	"slices"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/handshake"
	"github.com/reclaim/reclaim/internal/core/tally"
	"github.com/reclaim/reclaim/internal/memory/ledger"
)

// A closed arena's memory goes back when nobody can touch it, which takes three things.
//
// Each member has been emptied of it once. A member checks that the arena is open after it has
// announced that it is working. So no allocation or retire that found it open is still going
// on, and from then on no cache keeps its slots or its counts.
//
// No guard shows it. A guard that has found the arena open is either seen, or sees the bit
// Closing and looks at the arena again.
//
// Nothing holds it, and no guard has opened during the look at the guards. That is checked last,
// in one step with the release, since the holder of a guard may retire a node or open another
// guard, and a finalizer may take a hold at any time.
//
// Beyond safety, an arena waits for the nodes that were retired until its last guard went,
// since their finalizers are promised the use of it.
type closing struct {
	// holds counts the arena's pending nodes, but for those that caches count, and the
	// finalizers that are using it. It is about gone once the arena is released.
	holds atomicx.Uint64

	round   uint64 // the first that emptied caches after Close, or 0
	retires tally.Barrier
}

const (
	gone = 1 << 62
	// unguarded is in holds during a look at the guards, until a guard opens.
	unguarded = 1 << 60
	// closedKey matches no state, since no arena is at the very end of memory.
	closedKey = handshake.Arena
)

// Open reports whether Close has not been called.
func (a *Arena) Open() bool { return a.Key.LoadLight()&handshake.Held != 0 }

// OpenIn reports whether the arena is open, and one of r's.
func (a *Arena) OpenIn(r *Registry) bool { return a.registry == r && a.Open() }

// Gone reports whether the arena's memory has gone back.
func (a *Arena) Gone() bool { return int64(a.holds.Load()) > gone/2 }

// Close starts the end of an open arena.
func (a *Arena) Close() {
	if a.Key.Swap(closedKey) != closedKey {
		a.requestUpkeep()
	}
}

// Hold keeps a closed arena's memory until Unhold, and reports whether it came in time.
func (a *Arena) Hold() bool { return int64(a.holds.Add(1)) <= gone/2 }

// NoteGuard is for a guard that has opened on a closed arena, under a Hold or another guard.
func (a *Arena) NoteGuard() {
	for old := a.holds.Load(); int64(old) > unguarded/2 && !a.holds.CompareAndSwap(old, old-unguarded); {
		old = a.holds.Load()
	}
}

// Unhold ends a Hold.
func (a *Arena) Unhold() { a.holds.Sub(1) }

// releaseUnused releases those whose time has come, of some arenas that were closed before
// the given round began. It looks at the members once for all of them.
func (r *Registry) releaseUnused(closed []*Arena, round, complete uint64) {
	if len(closed) == 0 {
		return
	}
	unused := map[uint64]*Arena{}
	for _, a := range closed {
		if a.round == 0 {
			a.round = round
		}
		if a.round <= complete && !a.Gone() {
			unused[a.ID] = a
			a.holds.Add(unguarded)
		}
	}
	if len(unused) == 0 {
		return
	}
	candidates := slices.DeleteFunc(closed, func(a *Arena) bool { return unused[a.ID] != a })
	r.Users.InUse(unused)
	totals := r.Users.Sum()
	for _, a := range candidates {
		if unused[a.ID] == a && a.retires.Left(r.Book, totals) == 0 && a.holds.CompareAndSwap(unguarded, gone) {
			a.release()
		} else {
			a.NoteGuard()
		}
	}
}

func (a *Arena) release() {
	if ledger.Enabled {
		a.endQuarantine()
		a.Census.Close()
	}
	for c := range a.classes {
		a.registry.Book.Abandon(int64(c.pool.InUse()))
		c.pool.Close(c.wipe)
	}
	a.budget.Close()
	delete(a.registry.arenas, a)
}

// Close releases all arenas of a domain that has no members left.
func (r *Registry) Close() {
	for a := range r.arenas {
		a.Key.Store(closedKey)
		a.holds.Store(gone)
		a.release()
	}
	r.requests.Store(nil)
	r.closed.Store(1)
}

// Closed reports whether Close has been called. It needs no lock.
func (r *Registry) Closed() bool { return r.closed.Load() != 0 }
