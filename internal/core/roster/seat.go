package roster

import (
	"runtime"

	"github.com/reclaim/reclaim/internal/atomicx"
)

// A seat binds one member to a processor. Between borrows that member is parked, and only
// a goroutine that is pinned to the processor may claim it. So the claim is a plain
// store. Anyone else must first call vacateSeats, which pays a heavy fence.
type seat struct {
	_     [max(atomicx.CacheLine, 32) - 24]byte
	held  uint64                 // the roster's ID
	busy  atomicx.Uint64         // 1 while the processor's goroutine works on the seat
	entry atomicx.Pointer[Entry] // or nobody, or barred
}

// Seats are a roster's seats, by the index of their processor. A processor may have none.
type Seats []seat

// Neither of these is ever parked. A seat that is barred takes no new member.
var nobody, barred Entry

// NewSeats returns empty seats for the roster with the given ID.
func NewSeats(id uint64) Seats {
	seats := make(Seats, max(runtime.GOMAXPROCS(0), runtime.NumCPU()))
	for i := range seats {
		seats[i].held = id
		seats[i].entry.Store(&nobody)
	}
	return seats
}

// Claim returns the entry in the seat of processor p, now held, or nil. The caller is
// pinned to p. The claim is no fence.
func (seats Seats) Claim(p int) (claimed *Entry) {
	if uint(p) < uint(len(seats)) {
		s := &seats[p]
		s.busy.StoreLight(1)
		if e := s.entry.Load(); e.state.Load() == parked {
			e.state.StoreLight(s.held)
			claimed = e
		}
		s.busy.StoreLight(0)
	}
	return
}

// Park ends the borrow of an entry that has a seat, and reports whether it has.
func (e *Entry) Park() bool {
	if e.rest.Load() != parked {
		return false
	}
	e.state.StoreRelease(parked)
	return true
}

// TakeSeat binds a held entry to the caller's processor, in place of one that is not
// parked. If that one's release has read rest already, it is parked with no seat, until
// vacateSeats finds it.
func (r *Roster) TakeSeat(e *Entry) {
	if p := atomicx.Pin(); p < len(r.Seats) {
		s := &r.Seats[p]
		s.busy.StoreLight(1)
		if old := s.entry.Load(); old != &barred && old.state.Load() != parked && s.entry.CompareAndSwap(old, e) {
			old.rest.StoreRelease(released)
			e.rest.StoreRelease(parked)
		}
		s.busy.StoreLight(0)
	}
	atomicx.Unpin()
}

// vacateSeats turns all parked entries into released ones.
//
// A pinned goroutine sets busy and then reads its seat. If the fence comes after its
// store, we wait for it. If the fence comes before, it finds the seat barred.
func (r *Roster) vacateSeats() {
	if len(r.Seats) == 0 {
		return
	}
	for i := range r.Seats {
		r.Seats[i].entry.Store(&barred)
	}
	atomicx.HeavyFence()
	for i := range r.Seats {
		for r.Seats[i].busy.Load() != 0 {
			atomicx.Yield()
		}
	}
	for e := range r.All {
		e.rest.Store(released)
		e.state.CompareAndSwap(parked, released)
	}
	for i := range r.Seats {
		r.Seats[i].entry.Store(&nobody)
	}
}
