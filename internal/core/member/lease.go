package member

import (
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/inline"
	hs "github.com/reclaim/reclaim/internal/core/handshake"
)

// Terms are those of a reclaim.Lease, which has the protocol.
type Terms struct {
	Guards                 int
	Watch                  *atomicx.Uint64 // nil if the lease is recallable
	While, Inside, Outside uint64
	Fenced                 bool
}

// A recallable lease clears SlowEntry, so that guards take the fast paths, where the state
// counts them and a recall finds them. A watched one only spares the slow paths their hooks.
type lease struct {
	recallable bool
	beyond     int // the guards that it covers once the state's count is over

	watched      Terms
	fenceOutside bool

	suspended int // the guards that were left when the lease ended early
}

func (m *Member) leased() bool { return m.lease.recallable || m.lease.watched.Guards != 0 }

// Lease replaces the lease, and returns how many guards the old one had left.
func (m *Member) Lease(t Terms) (unused int) {
	l := &m.lease
	wasRecallable := l.recallable
	m.suspendLease()
	unused, l.suspended = l.suspended, 0
	switch {
	case t.Guards == 0:
	case t.Watch == nil:
		m.Words.Take(hs.Recalled, 0)
		l.recallable, l.beyond = true, t.Guards
		m.Words.StoreRelease(l.recount(m.Words.Own()))
	default:
		// With no heavy fence, the guard's own stores must do its work.
		l.watched, l.fenceOutside = t, !t.Fenced && m.Words.Fenced && t.Inside != t.Outside
		l.watched.Fenced = t.Fenced || l.fenceOutside
	}
	if wasRecallable || l.recallable {
		m.noteEntry()
	}
	return unused
}

// recount returns the state with a count that is over after as many guards as it can cover.
func (l *lease) recount(state hs.State) hs.State {
	guards := min(l.beyond, hs.MaxCalls)
	l.beyond -= guards
	return state&^hs.Calls | hs.State(hs.MaxCalls-guards)*hs.OneCall
}

// countOver stores a state whose count is over, which may end the lease.
func (m *Member) countOver(state hs.State) {
	state &^= hs.CallsOver
	if l := &m.lease; l.beyond > 0 {
		m.Words.StoreRelease(l.recount(state))
	} else {
		l.recallable = false
		m.storeEntry(state, m.slowEntry(state))
	}
}

func (m *Member) suspendLease() {
	l := &m.lease
	if l.recallable {
		l.suspended += l.beyond + hs.MaxCalls - int(m.Words.Own()&hs.Calls/hs.OneCall)
	}
	l.suspended += l.watched.Guards
	l.recallable, l.beyond, l.watched.Guards = false, 0, 0
}

// endLease ends the lease for good, but remembers how many guards it had left.
func (m *Member) endLease() {
	m.suspendLease()
	m.noteEntry()
}

// noteRegions stores a state whose InRegion may have changed. That ends the lease.
func (m *Member) noteRegions(state hs.State) {
	if m.leased() {
		m.suspendLease()
	}
	m.storeEntry(state, m.slowEntry(state))
}

// storeEntry stores a state with entry, which is SlowEntry or 0, and keeps Hooked in step.
func (m *Member) storeEntry(state, entry hs.State) {
	m.Words.StoreRelease(state&^hs.SlowEntry | entry)
	switch {
	case state&hs.SlowEntry == entry:
	case entry != 0:
		m.Words.Raise(hs.Hooked)
	default:
		m.Words.Lower(hs.Hooked)
	}
}

// slowEntry returns SlowEntry if the outermost guard has hooks to call in the given state.
func (m *Member) slowEntry(state hs.State) hs.State {
	if state&hs.InRegion != 0 {
		return m.entryInRegion
	}
	return m.entryOutside
}

// noteEntry sets SlowEntry if hooks are due, and no recallable lease spares them.
func (m *Member) noteEntry() {
	if state := m.Words.Own(); m.lease.recallable {
		m.storeEntry(state, 0)
	} else {
		m.storeEntry(state, m.slowEntry(state))
	}
}

// opensWatched reports whether a watched lease covers the outermost guard, just opened.
func (m *Member) opensWatched() (covered bool) {
	inline.Body(func() {
		l := &m.lease.watched
		if l.Guards == 0 {
			return
		}
		m.Word.StoreFenced(l.Inside, l.Fenced)
		if l.Watch.Load() == l.While {
			l.Guards--
			covered = true
		}
	})
	return
}

// closesWatched reports whether it covers that guard's end.
func (m *Member) closesWatched() bool {
	l := &m.lease.watched
	if l.Guards == 0 {
		return false
	}
	m.Word.StoreFenced(l.Outside, m.lease.fenceOutside)
	return l.Watch.Load() == l.While
}
