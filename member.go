package reclaim

import (
	"iter"
	"unsafe"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/core/guard"
	"github.com/reclaim/reclaim/internal/core/retire"
	"github.com/reclaim/reclaim/internal/core/roster"
	"github.com/reclaim/reclaim/internal/core/stall"
)

// Member is a handle as its scheme sees it. One Member serves many borrowers in
// turn, and the domain drops it when it has too many to spare.
//
// A scheme calls the methods of a Member from that Member's [Hooks]. On another
// Member it may call only Next, Word, Nodes and Eras.
type Member struct {
	entry  roster.Entry // first, for memberOf
	guards guard.Set
	domain *Domain
	// slowRelease says that Release has more to do than usual.
	slowRelease bool
	fresh       bool   // never released yet
	onClaim     func() // what follows a claim of the member's seat, or nil
	hooks       Hooks
	handle      *Handle
	retired     retire.Local
	caches      alloc.Caches
	ownLink     atomicx.Uint64 // for GuardPtr.Protect
	checks      memberChecks
	suspect     stall.Suspect
	_           atomicx.Pad
}

// Every roster.Entry and guard.Set is a field of a Member. These two lead back to it.

func memberOf(e *roster.Entry) *Member { return (*Member)(unsafe.Pointer(e)) }

func holderOf(r *guard.Record) *Member {
	return (*Member)(unsafe.Add(unsafe.Pointer(r.Set), -int(unsafe.Offsetof(Member{}.guards))))
}

// A member that has had more guards than this is dropped on release, as its records
// would slow every scan.
const maxKeptRecords = 4096

func (d *Domain) newMember() *Member {
	m := allocateMember()
	d.roster.Enrol(&m.entry)
	m.domain, m.fresh, m.slowRelease = d, true, true
	m.suspect.Handle, m.caches.Fenced = m.entry.Number, !d.heavyFence
	m.retired.Shared, m.retired.Caches, m.retired.Entry = &d.retired, &m.caches, &m.entry
	m.guards.Init(guard.Mode(d.plan.Protection), d.plan.Clock.inner(), d.heavyFence)
	m.guards.Doomed, m.guards.Retired = &d.doomed, &m.retired
	m.hooks = d.plan.Join(m)
	h := &m.hooks
	d.plan.checkHooks(h)
	m.guards.SetHooks(guard.Hooks{
		Pin: h.Pin, Unpin: h.Unpin, FirstGuard: h.FirstGuard, LastGuard: h.LastGuard, OnRelease: h.Release != nil,
		Protect: forInnerNodes[func(next, prev alloc.Node)](h.Protect), Pinned: m.notePin,
		Grown: func() {
			d.records.Add(1)
			m.slowRelease = m.slowRelease || m.guards.Size > maxKeptRecords
		},
	})
	if h.Borrow != nil || d.plan.Protection == ByRegion && h.Pin == nil && h.FirstGuard == nil {
		// Such a scheme counts a reader from the borrow, which must then be a fence.
		m.onClaim = func() {
			m.entry.Fence()
			fire(h.Borrow)
		}
	}
	return m
}

func fire(hook func()) {
	if hook != nil {
		hook()
	}
}

// First returns the first of the domain's held members, or nil. With
// [Member.Next] it visits every member that is held throughout the walk,
// however long the walk takes. The caller's own is among them.
func (m *Member) First() *Member { return memberOf(m.domain.roster.NextHeld(nil)) }

// Next returns the next held member, or nil.
func (m *Member) Next() *Member { return memberOf(m.domain.roster.NextHeld(&m.entry)) }

// Word returns a word that is the scheme's to use, for what this member must
// show to the others. It starts at 0.
func (m *Member) Word() *Word { return (*Word)(unsafe.Pointer(&m.guards.Word)) }

// Pinned reports whether the member has a guard or a region open.
func (m *Member) Pinned() bool { return m.guards.Guards|m.guards.Regions != 0 }

// Guarded reports whether the member has a guard open. Unlike [Member.Pinned], it does not
// count regions.
func (m *Member) Guarded() bool { return m.guards.Guards != 0 }

// Asymmetric reports whether guards publish with a plain store. If so, a
// [Member.Scan] costs a system call, and should have thousands of nodes to share it.
func (m *Member) Asymmetric() bool { return m.domain.heavyFence }

// TotalSlots returns how many guards the domain's members have room for.
func (m *Member) TotalSlots() int { return int(m.domain.records.Load()) }

// Nodes yields the nodes that the member's guards hold, under [ByAddress] and
// [ByCall]. Only within [Member.Scan] is it sure to miss none.
func (m *Member) Nodes() iter.Seq[Node] {
	return func(yield func(Node) bool) {
		m.guards.Addresses(func(address uintptr) bool { return yield(Node(alloc.NodeAt(address))) })
	}
}

// Eras yields the eras that the member's guards show, under [ByEra]. Only within
// [Member.Scan] is it sure to miss none.
func (m *Member) Eras() iter.Seq[uint64] {
	return func(yield func(uint64) bool) { m.guards.Eras(yield) }
}

// Lease gives the member the lease l in place of its current one, and returns how many more
// guards the old lease would have covered. Pass the zero [Lease] to end a lease.
func (m *Member) Lease(l Lease) (unused int) {
	if l.Guards > 0 && l.Watch == nil {
		m.domain.plan.refuse("gave a Lease with no Watch")
	}
	if l.Guards > 0 && !l.Fenced && l.Inside != l.Outside && m.domain.leased.Load() == 0 {
		m.domain.leased.Store(1)
	}
	return m.guards.Lease(guard.Terms{
		Guards: max(0, l.Guards), Watch: l.Watch.inner(), While: l.While, Inside: l.Inside, Outside: l.Outside, Fenced: l.Fenced,
	})
}

// Fence is for a member that ends the leases of others. It changes their [Lease.Watch]
// words, calls Fence, and then reads each of those members' [Member.Word]. If a leased
// guard opens or closes after the fence, that guard's check of Watch sees the change. If it
// opened or closed before the fence, the caller sees what it stored in the Word. Fence may
// cost a system call.
func (m *Member) Fence() {
	if m.domain.heavyFence {
		atomicx.HeavyFence()
	}
}

// KeepNext makes up to count of the member's next retires faster. In place of
// calling the Retire hook, the domain does Keep(n, clock.Load()) itself. It may
// cover fewer, and returns how many. A count of 0 cancels the rest, as does Keep.
func (m *Member) KeepNext(count int, clock *Word) int {
	return m.retired.KeepNext(count, clock.inner())
}

// Keep appends a retired node to the member's own list. Stamps must not
// decrease from one call to the next, though they may wrap around. A list that
// outgrows 8,192 nodes is shared.
func (m *Member) Keep(n Node, stamp uint64) { m.retired.Keep(alloc.Node(n), stamp) }

// Kept returns the length of the member's own list. Drain and the timer may
// shorten it at any time.
func (m *Member) Kept() int { return m.retired.Kept() }

// Share moves the member's own list to the domain's shared list, as one ordered
// sublist. While it does, the shared list may look empty to other members.
func (m *Member) Share() { m.retired.Share() }

// HasShared reports whether the shared list holds any node just now.
func (m *Member) HasShared() bool { return m.retired.HasShared() }

// FreeKept frees the nodes on the member's own list whose stamp is at most limit.
func (m *Member) FreeKept(limit uint64) { m.retired.FreeKept(limit) }

// FreeShared frees the nodes on the shared list whose stamp is at most limit.
// While it runs, the shared list looks empty to other members.
func (m *Member) FreeShared(limit uint64) { m.retired.FreeShared(limit) }

// Free frees one retired node that is on neither list.
func (m *Member) Free(n Node) {
	node := alloc.Node(n)
	if node.Class() == nil {
		if !m.domain.plan.Counted {
			m.domain.plan.refuse("freed a node that did not come from its Retire hook")
		}
		node = node.Unstash()
	}
	m.retired.Free(node)
}

// Scan is the sweep of a scheme that protects nodes one by one. It takes the
// member's own list and up to quota shared nodes, and fences. Then it calls look,
// which reads what the members protect, and held for each node. It shares the
// nodes that are held and frees the others.
//
// Under [ByEra], if held blames a member with an era as the token, Scan may pass over
// that node for as long as the member shows that era.
func (m *Member) Scan(quota int, look func(), held func(n Node, stamp uint64) bool) {
	start, found := m.retired.StartScan(quota)
	if !found {
		return
	}
	// A member that is borrowed by a compare-and-swap after this cannot reach these
	// nodes. So if that is so for all others, no fence.
	if m.domain.heavyFence && !m.domain.roster.Alone(&m.entry) {
		atomicx.HeavyFence()
	}
	look()
	m.retired.EndScan(start, forInnerNodes[func(alloc.Node, uint64) bool](held))
}

// Blame reports, from the Collect hook, that a member holds nodes back. The
// token names the hold, by a stamp or an epoch for example: the same member with
// the same token at the next Collect is one [Stall] going on. Outside Collect,
// Blame reports nothing.
func (m *Member) Blame(blocker *Member, token uint64) {
	b := retire.Blame{Blame: stall.Blame{Suspect: &blocker.suspect, Token: token}}
	if m.domain.plan.Protection == ByEra {
		b.Guards = &blocker.guards
	}
	m.retired.Blame(b)
}
