package member

import (
	"unsafe"

	"github.com/reclaim/reclaim/internal/atomicx"
	hs "github.com/reclaim/reclaim/internal/core/handshake"
)

// Seats bind one member to each processor, by its index. Between borrows that member is parked,
// and only a goroutine that is pinned to the processor claims it, with one store. Anyone else
// can only drop it, by the handshake.
type Seats []seat

type seat struct {
	member atomicx.Pointer[Member]
	_      [cacheLine - unsafe.Sizeof(uintptr(0))]byte
}

// nobody is in the seats that have no member, and is never parked.
var nobody Member

func init() { nobody.Words.Init(hs.Dropped, false) }

func newSeats() Seats {
	seats := make(Seats, atomicx.Processors())
	for i := range seats {
		seats[i].member.Store(&nobody)
	}
	return seats
}

// at returns the member in the seat of processor p, to which the caller is pinned. It is the
// caller's if it is parked, once the caller has stored Held and keepsSeat agrees.
func (seats Seats) at(p int) *Member {
	if uint(p) >= uint(len(seats)) {
		return &nobody
	}
	return seats[p].member.Load()
}

// keepsSeat decides between a claim and an evict. A member that has gone is never used again,
// so the claim's store has done no harm. That rests on the bit Gone, which stays: the state of
// such a member has two writers, and may end up as anything but released.
func (m *Member) keepsSeat(wanted hs.Attention) bool {
	if wanted&(hs.Leave|hs.Gone) != 0 && m.Words.Take(hs.Leave, 0) == 0 && m.Words.Wanted(hs.Gone) {
		m.Words.StoreRelease(hs.Dropped)
		return false
	}
	return true
}

// evict drops a parked member, for which the caller has raised Leave before a fence. If the
// member was claimed before that fence, the caller sees so, or sees it parked again. Any later
// claim finds Leave, and takes it unless the caller has.
func (m *Member) evict() bool {
	if m.Words.Load()&hs.Parked == 0 || m.Words.Take(hs.Leave, hs.Gone) == 0 {
		m.Words.Lower(hs.Leave)
		return false
	}
	m.Words.StoreRelease(hs.Dropped)
	return true
}

// take binds a held member that has no seat to the caller's processor, in place of one that is
// not parked. If that one's release has looked at Unseated already, it is parked with no seat
// until it is dropped.
func (seats Seats) take(m *Member) {
	if p := atomicx.Pin(); p < len(seats) {
		seat := &seats[p].member
		if old := seat.Load(); old.Words.Load()&hs.Parked == 0 {
			m.clear(hs.NoSeat)
			if seat.Store(m); old != &nobody {
				old.Words.Raise(hs.Unseated)
			}
		}
	}
	atomicx.Unpin()
}

// forgetDropped keeps the seats from holding on to the memory of dropped members.
func (seats Seats) forgetDropped() {
	for i := range seats {
		if m := seats[i].member.Load(); m.Words.Wanted(hs.Gone) {
			seats[i].member.CompareAndSwap(m, &nobody)
		}
	}
}
