package reclaim

import (
	"iter"
	"sync"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/garbage"
)

// Member is a handle as its scheme sees it. One Member serves many borrowers in
// turn, and the domain drops it when it has too many to spare.
//
// A scheme calls the methods of a Member from that Member's [Hooks]. On another
// Member it may call only Next, Word, Nodes and Eras.
type Member struct {
	_ atomicx.Pad

	// Others read these when they scan.

	// state is the domain's id while the member is held, or else released,
	// seized or dropped. It leaves released only by compare-and-swap.
	state atomicx.Uint64
	rest  atomicx.Uint64 // the state after a release: released, or parked if m has a seat
	word  Word
	next  atomicx.Pointer[Member] // in the roster; kept when m is dropped
	slots atomicx.Pointer[slot]

	_ atomicx.Pad

	// These are the holder's. Others read only home, counts, kept and the caches'
	// published words, and only to scan, drain, trim or report.

	domain          *Domain
	guards, regions int
	hooksDue        int // all ones if the outermost guard must call the scheme, or else 0
	home            [2]slot
	freeSlots       *slot
	gate            *atomicx.Uint64 // of each slot
	firstShield     *atomicx.Uint64 // what a new guard shows: 0, or the current era
	toLower         uint64          // a shield with none of these bits may outlast its node
	protection      Protection
	clock           *Word
	light           bool // the asymmetric fence is in use
	tidy            bool // Release has more to do than usual
	finalizing      bool // finish is running
	skipFinalizers  bool
	collecting      bool // the Collect hook is running
	thorough        bool // for Drain or the timer: a scan takes all there is
	fresh           bool // never released yet
	hooks           Hooks
	onBorrow        func() // what follows a claim by plain store, or nil
	lease           Lease
	fenceOutside    bool
	suspended       int // what was left of the lease when it ended early

	// So many more retires are kept without the Retire hook, stamped from there.
	// Kept has room for them, and the domain has no budget.
	keepNext  int
	keepClock *Word

	counts counters
	kept   garbage.Ring[Node]
	// ready holds the nodes that are safe to free. Nobody else can reach
	// them, so it is empty between calls into the library.
	ready      []entry
	generation uint64 // of the node being finalized
	scratch    []entry
	blamed     []blame
	lastBlame  blame
	memberCaches

	ownLink   atomicx.Uint64 // for GuardPtr.Protect
	handle    *Handle
	id        int
	slotCount int

	about struct {
		sync.Mutex
		identity
	}

	_ atomicx.Pad
}

type entry = garbage.Entry[Node]

// Values of Member.state. A domain's id is greater than all of them.
const (
	released = iota
	parked   // released, and bound to a seat
	seized   // by the domain, to empty its caches
	dropped
	firstDomainID
)

// First returns the first of the domain's held members, or nil. With
// [Member.Next] it visits every member that is held throughout the walk,
// however long the walk takes. The caller's own is among them.
func (m *Member) First() *Member { return m.domain.nextHeld(m.domain.roster.Load()) }

// Next returns the next held member, or nil.
func (m *Member) Next() *Member { return m.domain.nextHeld(m.next.Load()) }

// Word returns a word that is the scheme's to use, for what this member must
// show to the others. It starts at 0.
func (m *Member) Word() *Word { return &m.word }

// Pinned reports whether the member has a guard or a region open.
func (m *Member) Pinned() bool { return m.guards|m.regions != 0 }

// Guarded reports whether the member has a guard open.
func (m *Member) Guarded() bool { return m.guards != 0 }

// Asymmetric reports whether guards publish with a plain store. If so, a
// [Member.Scan] costs a system call, and should have thousands of nodes to share it.
func (m *Member) Asymmetric() bool { return m.light }

// TotalSlots returns how many guards the domain's members have room for.
func (m *Member) TotalSlots() int { return int(m.domain.slots.Load()) }

// Nodes yields the nodes that the member's guards hold, under [ByAddress] and
// [ByCall]. Only within [Member.Scan] is it sure to miss none.
func (m *Member) Nodes() iter.Seq[Node] {
	return func(yield func(Node) bool) {
		for s := m.slots.Load(); s != nil; s = s.older {
			shown := &s.shield
			if m.domain.plan.Protection == ByAddress && m.domain.light {
				shown = &s.target
			}
			if address := addressOf(shown.Load()); address != 0 && !yield(Node{address: address}) {
				return
			}
		}
	}
}

// Eras yields the eras that the member's guards show, under [ByEra]. Only within
// [Member.Scan] is it sure to miss none.
func (m *Member) Eras() iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		for s := m.slots.Load(); s != nil; s = s.older {
			if m.domain.light && addressOf(s.target.Load()) == 0 {
				continue
			}
			if era := s.shield.Load(); era&1 != 0 && !yield(era) {
				return
			}
		}
	}
}
