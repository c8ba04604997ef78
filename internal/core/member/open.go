package member

import (
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/inline"
	"github.com/reclaim/reclaim/internal/core/alloc"
	hs "github.com/reclaim/reclaim/internal/core/handshake"
	"github.com/reclaim/reclaim/internal/memory/ledger"
)

// A guard opens by the fast path if the member's state is the arena's key, in these bits. That
// one comparison says that the member has no guard, and had its last one in this arena,
// which is therefore of its domain, and open.
const likeKey = hs.Arena | hs.Guarded | hs.Dropped

// Guard opens the guards of the flags, FirstGuard or AtHome, on anything that a user passes for
// a handle. The second record is of use only for AtHome.
func (m *Member) Guard(a *alloc.Arena, flags hs.State) (first, second *Record) {
	inline.Body(func() {
		if key := a.Key.Load(); m == nil || (m.Words.Own()^key)&(likeKey|hs.Held) != 0 {
			p, q := m.guardSlowly(a, flags)
			first, second = &p.Record, &q.Record
			return
		}
		m.openAtHome(m.Words.Own()|flags, flags)
		first, second = &m.home[0].Record, &m.home[1].Record
		if ledger.Enabled {
			m.notePin()
		}
		if m.Words.Attention.IsSet() {
			m.beginAtHome()
		}
	})
	return
}

// BorrowGuard borrows a member of *roster, which is nil for a zero arena, and opens guards on it
// as Guard does. One store serves for both.
func (seats *Seats) BorrowGuard(roster **Roster, a *alloc.Arena, flags hs.State) (m *Member, first, second *Record) {
	inline.Body(func() {
		p := atomicx.Pin()
		m = seats.at(p)
		state := m.Words.LoadLight()
		if (state^a.Key.LoadLight())&(likeKey|hs.Parked|hs.SlowClaim) != 0 {
			m = (*roster).borrowAndGuard(m, a, flags)
			first, second = &m.home[0].Record, &m.home[1].Record
			return
		}
		m.openAtHome(state^(hs.Parked|hs.Held|flags), flags)
		atomicx.Unpin()
		if m.Words.Attention.IsSet() {
			m = m.beginAfterClaim(a, flags)
		} else if ledger.Enabled {
			m.noteLent()
		}
		first, second = &m.home[0].Record, &m.home[1].Record
	})
	return
}

// notePin tells the checked build where a guard pins the member.
func (m *Member) notePin() {
	if ledger.Enabled && !m.Is(hs.InRegion) {
		m.hooks.Pinned()
	}
}

// begin goes on from the store of the outermost guard, with what Look has returned since. It
// tells the scheme, unless a lease covers the guard.
func (m *Member) begin(wanted hs.Attention) {
	if wanted&^hs.Hooked != 0 {
		m.attend(wanted)
	}
	if m.Is(hs.SlowEntry) && !m.opensWatched() {
		m.callPin()
	}
}

func (m *Member) callPin() {
	if l := &m.lease.watched; l.Guards != 0 { // its check has failed
		m.Word.StoreRelease(l.Outside)
		m.suspendLease()
	}
	if m.regions == 0 {
		fire(m.hooks.Pin)
	}
	fire(m.hooks.FirstGuard)
}

// beginAtHome is the slow half of Guard, which has found the arena open.
func (m *Member) beginAtHome() {
	switch wanted := m.Words.Look(); wanted {
	case 0:
	case hs.Hooked:
		if !m.opensWatched() {
			m.callPin()
		}
	default:
		m.beginAndCheck(wanted)
	}
}

// beginAndCheck is begin, and then looks at the arena. A guard that is refused has been opened
// in full, and is released, since someone may have seen it, and count on its end.
func (m *Member) beginAndCheck(wanted hs.Attention) {
	if m.begin(wanted); !m.MayUse(m.home[0].Arena, len(m.home)) {
		m.refuseAtHome()
	}
}

func (m *Member) refuseAtHome() {
	if m.Is(hs.SecondGuard) {
		m.home[1].releaseSlowly()
	}
	m.home[0].releaseSlowly()
	panic(ClosedArena)
}

// beginAfterClaim is the slow half of BorrowGuard. It returns m, or another member if m has gone.
func (m *Member) beginAfterClaim(a *alloc.Arena, flags hs.State) *Member {
	switch wanted := m.Words.Look(); {
	case wanted == 0:
		m.noteLent()
	case wanted == hs.Hooked:
		if m.noteLent(); !m.opensWatched() {
			m.callPin()
		}
	case m.keepsSeat(wanted):
		m.noteLent()
		m.beginBorrowed(wanted)
	default:
		return m.roster.borrowAndSit().guardBorrowed(a, flags)
	}
	return m
}

// borrowAndGuard goes on from the pin of BorrowGuard, with the member in that seat.
func (r *Roster) borrowAndGuard(seated *Member, a *alloc.Arena, flags hs.State) *Member {
	if r == nil {
		atomicx.Unpin()
		panic(NoConstructor)
	}
	return r.claim(seated).guardBorrowed(a, flags)
}

func (m *Member) guardBorrowed(a *alloc.Arena, flags hs.State) *Member {
	if m.home[0].Arena != a {
		m.moveHome(a)
	}
	m.openAtHome(m.Words.Own()|flags, flags)
	m.beginBorrowed(m.Words.Look())
	return m
}

func (m *Member) beginBorrowed(wanted hs.Attention) {
	if m.begin(wanted); !m.home[0].Arena.Open() {
		defer m.Release()
		m.refuseAtHome()
	}
}

func (m *Member) guardSlowly(a *alloc.Arena, flags hs.State) (first, second *padded) {
	if m.MustServe(a); !m.Is(hs.Guarded) {
		m.moveHome(a)
		m.openAtHome(m.Words.Own()|flags, flags)
		m.beginAndCheck(m.Words.Look())
		m.notePin()
		return &m.home[0], &m.home[1]
	}
	first = m.openFurther(a)
	second, opened := first, 1
	if flags == hs.AtHome {
		second, opened = m.openFurther(a), 2
	}
	if !a.Open() && !m.MayUse(a, opened) {
		if second != first {
			second.releaseSlowly()
		}
		first.releaseSlowly()
		panic(ClosedArena)
	}
	return first, second
}

// openAtHome stores a state in which the guards of the flags have opened, and prepares their records.
func (m *Member) openAtHome(state, flags hs.State) {
	m.Words.StoreRelease(state)
	m.home[0].shown.StoreRelease(m.firstShown.LoadLight())
	if flags == hs.AtHome {
		m.home[1].shown.StoreRelease(m.home[0].shown.Own())
	}
}

func (m *Member) moveHome(a *alloc.Arena) {
	if m.size == 0 {
		m.adopt(&m.home[0], hs.OneCall-hs.FirstGuard)
		m.adopt(&m.home[1], hs.OneCall-hs.SecondGuard)
		m.home[0].partner, m.home[1].partner = &m.home[1].Record, &m.home[0].Record
	}
	m.home[0].serve(a)
	m.home[1].serve(a)
	m.Words.StoreRelease(m.Words.Own()&^hs.Arena | a.ID)
}

// openFurther opens a guard beside another, and announces it. The caller looks at the arena next.
func (m *Member) openFurther(a *alloc.Arena) *padded {
	r, flag := &m.home[1], hs.SecondGuard
	if r.Arena != a || m.Is(hs.SecondGuard) {
		if m.free == nil {
			m.free = m.adopt(new(padded), hs.Dropped)
		}
		r, m.free, flag = m.free, m.free.nextFree, hs.MoreGuards
		r.serve(a)
		m.moreGuards++
	}
	r.shown.StoreRelease(m.firstShown.LoadLight())
	m.Words.StoreFenced(m.Words.Own()|flag, m.Words.Fenced)
	return r
}

// adopt makes a new record the member's, and shows it to scans.
func (m *Member) adopt(r *padded, closes hs.State) *padded {
	r.partner = &nobody.home[0].Record
	r.Member, r.closes, r.enough, r.older = m, closes, m.enough, m.records.Load()
	m.records.Store(&r.Record)
	m.roster.records.Add(1)
	if m.size++; m.size > maxKeptRecords {
		m.set(hs.SlowRelease)
	}
	return r
}

func (r *Record) serve(a *alloc.Arena) {
	if r.Arena != a {
		r.Arena = a
		r.arenaID.StoreRelease(a.ID)
	}
}

// OpenBlank opens a guard that has no record, for a member that has no other. So a handle that
// does nothing but retire still moves its scheme along.
func (m *Member) OpenBlank() {
	m.set(hs.MoreGuards)
	if m.Words.Attention.IsSet() {
		m.begin(m.Words.Look())
	}
}

// Enter opens a region.
func (m *Member) Enter() {
	pinned := m.Is(hs.Pinned)
	m.regions++
	m.noteRegions(m.Words.Own() | hs.InRegion)
	if pinned {
		return
	}
	if ledger.Enabled {
		m.hooks.Pinned()
	}
	fire(m.hooks.Pin)
}
