// Package member hands out the members of a domain, and opens and closes their guards and
// regions. Package handshake has the diagram of a member's states, and the argument that the
// fast paths here rest on.
//
// Only a member's holder writes its guards. Other members read its state, its list of records,
// what each of those shows, and its Word. A hook may find nodes safe. Their finalizers run
// last, when the guards are whole again.
package member

import (
	"unsafe"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/alloc"
	hs "github.com/reclaim/reclaim/internal/core/handshake"
	"github.com/reclaim/reclaim/internal/core/retire"
	"github.com/reclaim/reclaim/internal/core/stall"
)

// Member is the state behind a handle.
type Member struct {
	_ atomicx.Pad
	// What a walk through the roster reads.
	Words hs.Words
	// Word is the scheme's, and that of a watched lease.
	Word    atomicx.Uint64
	next    atomicx.Pointer[Member]
	records atomicx.Pointer[Record]
	_       atomicx.Pad

	// home serves whichever guard or pair opens when no other is open. Further records, as
	// many as were ever needed, wait on the list free.
	home       [2]padded
	free       *padded
	moreGuards int // the open guards that are not at home
	regions    int
	size       int // the number of records
	protection
	// These are SlowEntry or 0, for a member with no lease.
	entryInRegion, entryOutside hs.State
	lease                       lease
	hooks                       Hooks
	roster                      *Roster
	fresh                       bool // never released yet
	Retired                     retire.Local
	Suspect                     stall.Suspect
}

// Hooks are the calls that a member makes. Those of reclaim.Hooks may be nil.
type Hooks struct {
	Borrow, Release, Drop             func()
	Pin, Unpin, FirstGuard, LastGuard func()
	Quiesce                           func()
	Protect                           func(next, prev alloc.Node)
	// Counts says that Protect is CountIn and CountOut, which then needs no call.
	Counts bool

	// The checked build calls Pinned at each pin, whether or not Pin is called, and the other two
	// at the start and the end of each borrow.
	Pinned, Lent, Released func()
	// Describe says where the open guards and regions were opened, if that is known.
	Describe func() string
}

func fire(hook func()) {
	if hook != nil {
		hook()
	}
}

// Of returns the member that has the words.
func Of(w *hs.Words) *Member {
	return (*Member)(unsafe.Add(unsafe.Pointer(w), -int(unsafe.Offsetof(Member{}.Words))))
}

// Init makes a new member held. Its scheme may use it from then on, and SetHooks follows.
func (m *Member) Init(r *Roster) {
	m.roster, m.fresh, m.protection = r, true, newProtection(r.Mode, r.Clock, r.HeavyFence)
	m.Suspect.Handle = int(r.joined.Add(1))
	state := hs.Held | hs.SlowRelease | hs.NoSeat | hs.NoArena
	if r.Mode == ByCall {
		state |= hs.SlowGuards
	}
	m.Words.Init(state, !r.HeavyFence)
	m.Retired.Init(r.Retired, &m.Words, m.Number())
}

// SetHooks completes Init.
func (m *Member) SetHooks(h Hooks) {
	m.hooks = h
	// A scheme with no hook for an announcement counts a reader from the borrow.
	if h.Borrow != nil || m.mode == ByRegion && h.Pin == nil && h.FirstGuard == nil {
		m.set(hs.SlowClaim)
	}
	if h.FirstGuard != nil || h.LastGuard != nil {
		m.entryInRegion = hs.SlowEntry
	}
	// A Release hook counts, since that is due as soon as a lease has run out.
	if m.entryOutside = m.entryInRegion; h.Pin != nil || h.Unpin != nil || h.Release != nil {
		m.entryOutside = hs.SlowEntry
	}
	m.noteEntry()
}

// Number is positive, and differs from that of every other member of the roster.
func (m *Member) Number() int { return m.Suspect.Handle }

// Is reports whether the state has any of the bits. Only the holder calls it.
func (m *Member) Is(bits hs.State) bool { return m.Words.Own()&bits != 0 }

func (m *Member) set(bits hs.State)   { m.Words.StoreRelease(m.Words.Own() | bits) }
func (m *Member) clear(bits hs.State) { m.Words.StoreRelease(m.Words.Own() &^ bits) }

// attend answers whatever others want of a member that is not in the middle of anything. Leave
// is not among that: see keepsSeat.
func (m *Member) attend(wanted hs.Attention) {
	if wanted&(hs.Requests|hs.Visited) != 0 {
		_, before := m.Retired.Enter()
		m.Retired.Leave(before)
	}
	// The holder answers these by what it does next, so it lowers them first.
	const notices = hs.Unseated | hs.Recalled | hs.Closing | hs.Ready
	if wanted&notices == 0 {
		return
	}
	m.Words.Lower(wanted & notices)
	if wanted&hs.Unseated != 0 {
		m.set(hs.NoSeat)
	}
	if wanted&hs.Recalled != 0 && m.lease.recallable {
		m.endLease()
	}
}

// Quiesce calls the hook of that name, unless the member is pinned.
func (m *Member) Quiesce() {
	if m.hooks.Quiesce != nil && !m.Is(hs.Pinned) {
		m.hooks.Quiesce()
	}
}

// FinishLater leaves the ready nodes to the end of a guard that is open.
func (m *Member) FinishLater() {
	if m.Retired.HasReady() {
		m.Words.Raise(hs.Ready)
	}
}
