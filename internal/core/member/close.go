package member

import (
	"github.com/reclaim/reclaim/internal/base/inline"
	hs "github.com/reclaim/reclaim/internal/core/handshake"
)

// A guard's end adds Record.closes to the state, and takes the fast path if the sum has none of
// the bits of unclosed. It has one if the guard is not at home, leaves another open, is the last
// of its count, or was not open: the subtraction then borrows, and sets the guard's flag.
const unclosed = hs.Dropped | hs.Guarded | hs.SlowGuards | hs.CallsOver

// closesBoth is Record.closes for the pair at home.
const closesBoth = hs.OneCall - hs.AtHome

// Release releases any guard.
func (r *Record) Release() {
	inline.Body(func() {
		m := r.Opened().Member
		state := m.Words.Own() + r.closes
		if state&unclosed != 0 {
			r.releaseSlowly()
			return
		}
		r.Target.ClearPair(&r.shown)
		m.Words.StoreRelease(state)
		if m.Words.Attention.IsSet() {
			m.endAndFinish()
		}
	})
}

// ReleaseWith is Release twice over, with finalizers only after both.
func (r *Record) ReleaseWith(t *Record) {
	inline.Body(func() {
		m := r.Opened().Member
		state := m.Words.Own() + closesBoth
		if r.partner != t || state&unclosed != 0 {
			r.releaseSlowlyWith(t)
			return
		}
		r.Target.ClearPair(&r.shown)
		t.Target.ClearPair(&t.shown)
		m.Words.StoreRelease(state)
		if m.Words.Attention.IsSet() {
			m.endAndFinish()
		}
	})
}

// ReleaseHandle releases a guard and then its member, even if a finalizer panics.
func (r *Record) ReleaseHandle() {
	inline.Body(func() {
		m := r.Opened().Member
		state := m.Words.Own() + r.closes
		if state&(unclosed|blocksParking) != 0 {
			r.releaseHandleSlowly()
			return
		}
		r.Target.ClearPair(&r.shown)
		m.Words.StoreRelease(state)
		if m.Words.Attention.IsSet() {
			m.endAndRelease()
			return
		}
		m.park(state)
	})
}

// ReleaseHandleWith is ReleaseHandle for two guards.
func (r *Record) ReleaseHandleWith(t *Record) {
	inline.Body(func() {
		m := r.Opened().Member
		state := m.Words.Own() + closesBoth
		if r.partner != t || state&(unclosed|blocksParking) != 0 {
			r.releaseHandleSlowlyWith(t)
			return
		}
		r.Target.ClearPair(&r.shown)
		t.Target.ClearPair(&t.shown)
		m.Words.StoreRelease(state)
		if m.Words.Attention.IsSet() {
			m.endAndRelease()
			return
		}
		m.park(state)
	})
}

// end goes on from the store of a state with no guard. It tells the scheme, unless a lease
// covers the guard. Only a recall needs a fence here: it must find the guard closed, or be found.
func (m *Member) end() {
	inline.Body(func() {
		var wanted hs.Attention
		if m.lease.recallable {
			wanted = m.Words.Look()
		} else {
			wanted = m.Words.Glance()
		}
		if wanted&^hs.Hooked != 0 {
			m.attend(wanted)
		}
		if m.Words.Own()&hs.SlowEntry != 0 && !m.closesWatched() {
			m.callUnpin()
		}
	})
}

func (m *Member) callUnpin() {
	fire(m.hooks.LastGuard)
	if m.regions == 0 {
		fire(m.hooks.Unpin)
	}
}

func (m *Member) endAndFinish() {
	m.end()
	m.Retired.Finish()
}

func (m *Member) endAndRelease() {
	m.end()
	if !m.Is(blocksParking&^hs.NoSeat) && !m.Retired.HasReady() && !m.owesReleaseHook() {
		m.giveUp()
	} else {
		m.finishAndRelease()
	}
}

func (m *Member) finishAndRelease() {
	defer m.Release()
	m.Retired.Finish()
}

func (r *Record) releaseSlowly() {
	m := r.Member
	if m.countOut(r.close()) && m.Words.Attention.IsSet() {
		m.endAndFinish()
	} else {
		m.Retired.Finish()
	}
}

func (r *Record) releaseSlowlyWith(t *Record) {
	m := r.Member
	if m.countOut(r.closeWith(t)) && m.Words.Attention.IsSet() {
		m.endAndFinish()
	} else {
		m.Retired.Finish()
	}
}

func (r *Record) releaseHandleSlowly() { r.Member.releaseAfter(r.close()) }

func (r *Record) releaseHandleSlowlyWith(t *Record) { r.Member.releaseAfter(r.closeWith(t)) }

func (m *Member) releaseAfter(flags hs.State) {
	if m.countOut(flags) {
		m.endAndRelease()
	} else {
		m.finishAndRelease()
	}
}

func (r *Record) closeWith(t *Record) (flags hs.State) {
	if r == t || t.Opened().Member != r.Member || t.Unused() {
		panic("reclaim: ReleaseWith needs two open guards of one handle; a guard was released twice, or is another handle's")
	}
	return r.close() | t.close()
}

// close lets go of the record's node and gives the record up. It returns the flag that the
// state is to lose, if any.
func (r *Record) close() (flag hs.State) {
	inline.Body(func() {
		if r.shown.Own() != nothing {
			r.withdraw()
		}
		r.Target.ClearPair(&r.shown)
		if flag = hs.OneCall - r.closes; r.closes == hs.Dropped {
			flag = r.Member.putAway(r)
		}
	})
	return
}

func (m *Member) putAway(r *Record) (flag hs.State) {
	p := paddedOf(r)
	p.nextFree, m.free = m.free, p
	if m.moreGuards--; m.moreGuards > 0 {
		return 0
	}
	return hs.MoreGuards
}

// countOut clears the flags of guards that were closed, and reports whether none is left.
func (m *Member) countOut(flags hs.State) (last bool) {
	inline.Body(func() {
		state := m.Words.Own() &^ flags
		if last = state&hs.Guarded == 0; last {
			state += hs.OneCall
		}
		if state&hs.CallsOver != 0 {
			m.countOver(state)
		} else {
			m.Words.StoreRelease(state)
		}
	})
	return
}

// CloseBlank closes the guard of OpenBlank. A Finish must follow.
func (m *Member) CloseBlank() {
	if m.countOut(hs.MoreGuards); m.Words.Attention.IsSet() {
		m.end()
	}
}

// Leave closes a region, which is open.
func (m *Member) Leave() {
	state := m.Words.Own()
	if m.regions--; m.regions == 0 {
		state &^= hs.InRegion
	}
	m.noteRegions(state)
	if !m.Is(hs.Pinned) {
		fire(m.hooks.Unpin)
	}
	m.Retired.Finish()
}
