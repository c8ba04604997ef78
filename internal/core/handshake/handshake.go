// Package handshake is the one protocol between a member's holder and everyone else.
//
// A member has two words. Only its holder writes the [State], and anyone may raise bits of
// [Attention]. The two sides mirror each other:
//
//	the holder                      anyone else
//	  stores the state                raises a bit
//	                                  does a heavy fence
//	  loads the attention word        loads the state
//
// The heavy fence falls somewhere among the holder's steps. If it falls after the store, the
// other side sees the state, and keeps its hands off. If it falls before, the holder sees the
// bit, and takes its slow path. So at least one side sees the other. Where there is no heavy
// fence, the holder fences between its two steps, and the same holds.
//
// Both sides may then want the same thing, and [Words.Take] gives it to one of them. Neither
// depends on the other's progress. These are all the uses:
//
//	the holder stores   the other side wants            and raises   see
//	Held                to drop a parked member         Leave        member.Seats
//	Working             its garbage or its free slots   Requests     retire.Local.Visit
//	a guard, or none    to end its lease                Recalled     member.Member.Lease
//	a guard             a closed arena's memory         Closing      alloc.Arena.Close
//	Probing             free pages under late counts    (a word of the roster's)
//
// The states, where a solid arrow is a plain store and a dotted one a compare-and-swap:
//
//	           claim, on the seat's processor           open
//	 Parked <-------------------------------> Held <-----------> Held + guards
//	   :                 release              ^ |  ^    close      ^
//	   : evict                        borrow  : |  |               |
//	   v            prune             ........: |  v               v
//	Dropped <................. released         | + Working, Probing or Finalizing,
//	                              ^             |   for a part of one call
//	                              '-------------'
//	                             release with NoSeat
package handshake

import "github.com/reclaim/reclaim/internal/atomicx"

// State says what a member is doing, and which fast paths are open to it. It has flags, a count
// of calls, and the arena of the guards at home, so that a fast path asks one question.
type State = uint64

// The flags of a State. A member that is neither Held, Parked nor Dropped is released.
const (
	Held State = 1 << iota
	Parked
	Dropped

	// FirstGuard and SecondGuard say that the two records at home are open, and MoreGuards
	// that any other guard is.
	FirstGuard
	SecondGuard
	MoreGuards
	InRegion

	// Working says that the holder is using the member's stock.
	Working
	// Probing says that a guard may touch the header of a node that it has only seen in a link.
	Probing
	// Finalizing says that the holder is running finalizers.
	Finalizing

	// SlowClaim says that the scheme must hear of a borrow.
	SlowClaim
	// SlowEntry says that it must hear of the outermost guard.
	SlowEntry
	// SlowGuards says that it must hear of each node that a guard lets go.
	SlowGuards
	// SlowRelease says that this borrow has left something to clear up.
	SlowRelease
	// NoSeat says that no seat leads to the member.
	NoSeat

	// OneCall is added for each outermost guard that closes, which counts a lease down. The
	// count overflows into CallsOver, which is never stored.
	OneCall
	CallsOver = OneCall * MaxCalls
	Calls     = CallsOver - OneCall
	// Arena is the rest of the word.
	Arena = ^(2*CallsOver - 1)
	// NoArena is what a new member has there. It is that of no arena, not even a zero one.
	NoArena = 2 * CallsOver

	AtHome  = FirstGuard | SecondGuard
	Guarded = AtHome | MoreGuards
	Pinned  = Guarded | InRegion
)

// MaxCalls is how far a State counts.
const MaxCalls = 256

// ArenaAt returns the Arena bits for an object of at least MinArenaSize bytes. They differ for
// any two that are alive, since addresses have 48 bits.
func ArenaAt(address uintptr) State { return State(address/MinArenaSize) * 2 * CallsOver }

// MinArenaSize is what ArenaAt divides an address by.
const MinArenaSize = 256

// Attention is what others want of a member.
type Attention uint64

// The bits of Attention. Only the holder of the domain's lock raises Requests and Leave, so
// that a bit which it finds raised has been so since its own fence.
const (
	// ShareGarbage asks for the kept nodes, EmptyCaches for all free slots, and EmptyLimited
	// for those of the arenas that have a limit.
	ShareGarbage Attention = 1 << iota
	EmptyCaches
	EmptyLimited
	// Visited says that the maker of those requests has taken them.
	Visited

	// Leave asks to drop a parked member, and Gone says that it was.
	Leave
	Gone
	// Unseated says that another member has taken the seat.
	Unseated

	// Recalled ends the member's lease.
	Recalled
	// Closing makes the next guard look at its arena again.
	Closing

	// The holder raises these two itself. Ready says that it has nodes to free, and Hooked is
	// raised for as long as the state has SlowEntry.
	Ready
	Hooked

	// mustFence stays raised where the holder's stores are plain and there is no heavy fence.
	mustFence

	Requests = ShareGarbage | EmptyCaches | EmptyLimited
)

// Words are one member's side of the handshake.
type Words struct {
	// The state is embedded, and the attention word exported, since a method in between would
	// cost the fast paths an instruction. They store the state by StoreRelease, ask whether
	// Attention.IsSet, and if so go on with Look.
	atomicx.Uint64
	Attention atomicx.Uint64
	// Fenced says that the domain has no heavy fence. It never changes.
	Fenced bool
}

// Init prepares the words of a member that nobody else can reach.
func (w *Words) Init(s State, fenced bool) {
	w.Uint64.Init(s)
	if w.Fenced = fenced; fenced && !atomicx.ReleaseIsFence {
		w.Attention.Init(uint64(mustFence))
	}
}

// Look returns the attention word as the handshake needs it, after the state that was stored.
func (w *Words) Look() Attention {
	if !atomicx.ReleaseIsFence && w.Fenced {
		w.Store(w.Own())
	}
	return Attention(w.Attention.LoadLight()) &^ mustFence
}

// Glance is Look with no fence, for when it does no harm to see a bit late.
func (w *Words) Glance() Attention { return Attention(w.Attention.LoadLight()) &^ mustFence }

// Fence stores the state again, as a full fence.
func (w *Words) Fence() { w.Store(w.Own()) }

// Claim makes a released member Held or Dropped, and reports whether it did.
func (w *Words) Claim(as State) bool {
	s := w.Load()
	return s&(Held|Parked|Dropped) == 0 && w.CompareAndSwap(s, s|as)
}

// Wanted reports whether any of the bits is raised.
func (w *Words) Wanted(bits Attention) bool { return w.Attention.LoadLight()&uint64(bits) != 0 }

// Raise sets bits of the attention word.
func (w *Words) Raise(bits Attention) { w.Attention.Or(uint64(bits)) }

// Lower clears bits of the attention word.
func (w *Words) Lower(bits Attention) { w.Attention.AndNot(uint64(bits)) }

// Take lowers those of the bits that are raised, and returns them. If there are any, it raises
// mark in the same step.
func (w *Words) Take(bits, mark Attention) Attention {
	for {
		old := Attention(w.Attention.Load())
		if old&bits == 0 || w.Attention.CompareAndSwap(uint64(old), uint64(old&^bits|mark)) {
			return old & bits
		}
	}
}
