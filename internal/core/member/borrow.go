package member

import (
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/inline"
	hs "github.com/reclaim/reclaim/internal/core/handshake"
	"github.com/reclaim/reclaim/internal/memory/ledger"
)

// Borrow returns a held member for a user. It panics if the roster is closed.
func (r *Roster) Borrow() *Member { return r.claim(r.Seats.at(atomicx.Pin())) }

// claim goes on from a pin, with the member in that processor's seat.
func (r *Roster) claim(seated *Member) (m *Member) {
	inline.Body(func() {
		state := seated.Words.LoadLight()
		if state&hs.Parked == 0 {
			atomicx.Unpin()
			m = r.borrowAndSit()
			return
		}
		seated.Words.StoreRelease(state ^ (hs.Parked | hs.Held))
		atomicx.Unpin()
		if m = seated; m.Words.Attention.IsSet() || m.Words.Own()&hs.SlowClaim != 0 {
			m = m.finishClaim()
		} else if ledger.Enabled {
			m.noteLent()
		}
	})
	return
}

func (m *Member) noteLent() {
	if ledger.Enabled {
		m.hooks.Lent()
	}
}

// finishClaim returns m, or another member if m has gone.
func (m *Member) finishClaim() *Member {
	if wanted := m.Words.Look(); wanted&^hs.Hooked != 0 && !m.keepsSeat(wanted) {
		return m.roster.borrowAndSit()
	}
	if m.Is(hs.SlowClaim) {
		// The scheme may count a reader from here, with no heavy fence on its side.
		if !m.Words.Fenced {
			m.Words.Fence()
		}
		fire(m.hooks.Borrow)
	}
	m.noteLent()
	return m
}

func (r *Roster) borrowAndSit() *Member {
	m := r.BorrowUnseated()
	if m == nil {
		panic(ClosedDomain)
	}
	r.Seats.take(m)
	return m
}

// BorrowUnseated returns a held member for the domain's own work, or nil if the roster is
// closed. It claims one by compare-and-swap, or makes one.
func (r *Roster) BorrowUnseated() *Member {
	m := r.claimOrJoin()
	if m != nil {
		fire(m.hooks.Borrow)
		m.noteLent()
	}
	return m
}

// blocksParking is the states from which a release has more to do than to park.
const blocksParking = hs.Pinned | hs.Working | hs.Finalizing | hs.SlowRelease | hs.NoSeat

// Release ends a borrow.
func (m *Member) Release() {
	inline.Body(func() {
		state := m.Words.Own()
		if state&(hs.Held|hs.SlowEntry|blocksParking) == hs.Held && !m.Words.Wanted(hs.Unseated) {
			m.park(state)
		} else {
			m.releaseSlowly()
		}
	})
}

// park is giveUp for a caller that has just found the member seated. It is the holder's last
// access to the member.
func (m *Member) park(state hs.State) {
	if ledger.Enabled {
		m.giveUp()
	} else {
		m.Words.StoreRelease(state ^ (hs.Held | hs.Parked))
	}
}

// NoteUnusual makes the end of this borrow clear the label and the settings of Retired.
func (m *Member) NoteUnusual() { m.set(hs.SlowRelease) }

func (m *Member) releaseSlowly() {
	if state := m.Words.Own(); state&(hs.Held|blocksParking) == hs.Held && !m.owesReleaseHook() {
		m.giveUp()
		return
	}
	if m.Words.Own()&(hs.Held|hs.Pinned|hs.Finalizing) != hs.Held {
		m.refuseRelease()
	}
	if m.Is(hs.Working) {
		m.clear(hs.Working) // a panic has cut that work short
	}
	if m.owesReleaseHook() {
		m.releaseAfterHook()
	} else {
		m.endBorrow()
	}
}

func (m *Member) owesReleaseHook() bool {
	return m.hooks.Release != nil && !m.leased() && m.Retired.Kept() > 0
}

func (m *Member) releaseAfterHook() {
	defer m.endBorrow() // even if a finalizer panics
	// The finalizers that the hook sets off may retire more.
	for more := true; more; more = m.owesReleaseHook() && !m.Retired.Shared.HasBacklog() {
		m.hooks.Release()
		if !m.Retired.HasReady() {
			return
		}
		m.Retired.Finish()
	}
}

// A member that has had more guards than this is dropped on release, as its records
// would slow every scan.
const maxKeptRecords = 4096

func (m *Member) endBorrow() {
	if !m.Is(hs.SlowRelease) {
		m.giveUp()
		return
	}
	r := m.roster
	oversized := m.size > maxKeptRecords
	crowded := m.fresh && r.countFirstReturn()
	m.fresh, m.Retired.SkipFinalizers, m.Retired.Thorough = false, false, false
	m.Suspect.SetLabel("")
	m.clear(hs.SlowRelease)
	m.giveUp()
	if (oversized || crowded) && r.Lock.TryLock() {
		defer r.Lock.Unlock()
		r.Prune(oversized)
	}
}

// giveUp parks the member if it has a seat, and otherwise releases it.
func (m *Member) giveUp() {
	if ledger.Enabled {
		m.hooks.Released()
	}
	if m.Words.Wanted(hs.Unseated) {
		m.attend(hs.Unseated)
	}
	if state := m.Words.Own(); state&hs.NoSeat == 0 {
		m.Words.StoreRelease(state ^ (hs.Held | hs.Parked))
		return
	}
	idle := &m.roster.idle
	m.clear(hs.Held)
	idle.Put(m)
}
