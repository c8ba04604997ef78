package reclaim

import (
	"runtime"

	"github.com/reclaim/reclaim/internal/atomicx"
)

// A seat binds one member to a processor. Between borrows that member is parked, and
// only a goroutine that is pinned to the processor may claim it. So the claim is a
// plain store. Anyone else must first call vacateSeats, which pays a heavy fence.
type seat struct {
	_      [max(atomicx.CacheLine, 32) - 16]byte
	busy   atomicx.Uint64          // 1 while the processor's goroutine works on the seat
	member atomicx.Pointer[Member] // or nobody, or barred
}

// Neither of these is ever parked. A seat that is barred takes no new member.
var nobody, barred Member

func newSeats(light bool) []seat {
	if !atomicx.CanPin || !light {
		return nil
	}
	seats := make([]seat, max(runtime.GOMAXPROCS(0), runtime.NumCPU()))
	for i := range seats {
		seats[i].member.Store(&nobody)
	}
	return seats
}

// claim returns the seat's member, now held, or nil. The caller is pinned.
func (s *seat) claim(id uint64) *Member {
	s.busy.StoreLight(1)
	m := s.member.Load()
	if m.state.Load() == parked {
		m.state.StoreLight(id)
	} else {
		m = nil
	}
	s.busy.StoreLight(0)
	return m
}

// seatMember binds a held member to the caller's processor, in place of one that is
// not parked.
func (d *Domain) seatMember(m *Member) {
	if p := atomicx.Pin(); p < len(d.seats) {
		s := &d.seats[p]
		s.busy.StoreLight(1)
		if old := s.member.Load(); old != &barred && old.state.Load() != parked && s.member.CompareAndSwap(old, m) {
			old.rest.StoreRelease(released)
			m.rest.StoreRelease(parked)
		}
		s.busy.StoreLight(0)
	}
	atomicx.Unpin()
}

// vacateSeats turns all parked members into released ones. The caller holds d.mu.
//
// A pinned goroutine sets busy and then reads its seat. If the fence comes after its
// store, we wait for it. If the fence comes before, it finds the seat barred.
func (d *Domain) vacateSeats() {
	if len(d.seats) == 0 {
		return
	}
	for i := range d.seats {
		d.seats[i].member.Store(&barred)
	}
	atomicx.HeavyFence()
	for i := range d.seats {
		for d.seats[i].busy.Load() != 0 {
			runtime.Gosched()
		}
	}
	for m := range d.everyone {
		// A release that has read rest already parks its member with no seat. The
		// next call finds it.
		if m.rest.Store(released); m.state.CompareAndSwap(parked, released) {
			d.idleMembers.Put(m)
		}
	}
	for i := range d.seats {
		d.seats[i].member.Store(&nobody)
	}
}
