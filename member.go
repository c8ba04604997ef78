package reclaim

import (
	"iter"
	"unsafe"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/core/handshake"
	"github.com/reclaim/reclaim/internal/core/member"
	"github.com/reclaim/reclaim/internal/core/retire"
	"github.com/reclaim/reclaim/internal/core/stall"
)

// Member is a handle as its scheme sees it. One Member serves many borrowers in
// turn, and the domain drops it when it has too many to spare.
//
// A scheme calls the methods of a Member from that Member's [Hooks]. On another
// Member it may call only Next, Word, Nodes, Eras, Recall and Idle.
type Member struct {
	core   member.Member // first, for memberOf
	domain *Domain
	hooks  Hooks
	counts counting
	// slowBirth says that a new node needs a header, or that the scheme must hear of it.
	slowBirth bool
	// limitShare sums the LimitShare of the nodes retired since leases were last ended.
	limitShare uint64
	ownLink    atomicx.Uint64 // for GuardPtr.Protect
	checks     memberChecks
	_          atomicx.Pad
}

// Every member.Member is the first field of a Member. These lead from one to the other, and
// from nil to nil.

func memberOf(m *member.Member) *Member { return (*Member)(unsafe.Pointer(m)) }

func (m *Member) inner() *member.Member { return (*member.Member)(unsafe.Pointer(m)) }

func holderOf(r *member.Record) *Member { return memberOf(r.Member) }

func (d *Domain) newMember() *member.Member {
	m := &Member{domain: d}
	m.core.Init(&d.roster)
	m.hooks = d.plan.Join(m)
	h := &m.hooks
	d.plan.checkHooks(h)
	m.counts.recognise(h)
	m.slowBirth = d.plan.Clock != nil || h.Quiesce != nil
	m.core.SetHooks(m.withChecks(member.Hooks{
		Counts: m.counts.protects,
		Borrow: h.Borrow, Release: h.Release, Drop: h.Drop, Quiesce: h.Quiesce,
		Pin: h.Pin, Unpin: h.Unpin, FirstGuard: h.FirstGuard, LastGuard: h.LastGuard,
		Protect: forInnerNodes[func(next, prev alloc.Node)](h.Protect),
	}))
	return &m.core
}

// First returns the first of the domain's held members, or nil. With
// [Member.Next] it visits every member that is held throughout the walk,
// however long the walk takes. The caller's own is among them.
func (m *Member) First() *Member { return memberOf(m.domain.roster.NextHeld(nil)) }

// Next returns the next held member, or nil.
func (m *Member) Next() *Member { return memberOf(m.domain.roster.NextHeld(&m.core)) }

// Word returns a word that is the scheme's to use, for what this member must
// show to the others. It starts at 0.
func (m *Member) Word() *Word { return (*Word)(unsafe.Pointer(&m.core.Word)) }

// Pinned reports whether the member has a guard or a region open.
func (m *Member) Pinned() bool { return m.core.Is(handshake.Pinned) }

// Guarded reports whether the member has a guard open. Unlike [Member.Pinned], it does not
// count regions.
func (m *Member) Guarded() bool { return m.core.Is(handshake.Guarded) }

// Asymmetric reports whether guards publish with a plain store. If so, a
// [Member.Scan] costs a system call, and should have thousands of nodes to share it.
func (m *Member) Asymmetric() bool { return m.domain.heavyFence }

// TotalSlots returns how many guards the domain's members have room for.
func (m *Member) TotalSlots() int { return m.domain.roster.Records() }

// Nodes yields the nodes that the member's guards hold, under [ByAddress] and
// [ByCall]. Only within [Member.Scan] is it sure to miss none.
func (m *Member) Nodes() iter.Seq[Node] {
	return func(yield func(Node) bool) {
		m.core.Addresses(func(address uintptr) bool { return yield(Node(alloc.NodeAt(address))) })
	}
}

// Eras yields the eras that the member's guards show, under [ByEra]. Only within
// [Member.Scan] is it sure to miss none.
func (m *Member) Eras() iter.Seq[uint64] {
	return func(yield func(uint64) bool) { m.core.Eras(yield) }
}

// Lease gives the member the lease l in place of its current one, and returns how many more
// guards the old lease would have covered. Pass the zero [Lease] to end a lease.
func (m *Member) Lease(l Lease) (unused int) {
	terms := member.Terms{Guards: max(0, l.Guards)}
	switch {
	case l.Guards <= 0, l.Recallable:
	case l.Watch == nil:
		m.domain.plan.refuse("gave a Lease with no Watch")
	default:
		terms.Watch, terms.While, terms.Inside, terms.Outside, terms.Fenced = l.Watch.inner(), l.While, l.Inside, l.Outside, l.Fenced
	}
	if l.Guards > 0 && l.outlastsItsGuards() && m.domain.leased.Load() == 0 {
		m.domain.leased.Store(1)
	}
	return m.core.Lease(terms)
}

// Recall ends the member's [Lease.Recallable] lease, if it has one. Any member may call it, and
// goes on with [Member.Fence] and [Member.Idle].
func (m *Member) Recall() { m.core.Words.Raise(handshake.Recalled) }

// Idle reports whether the member has no guard or region open. Any member may call it, after
// [Member.Recall] and [Member.Fence]. If it is true, the member will call its hooks before it
// reads another node. If it is false, the member will call them when it has closed all.
func (m *Member) Idle() bool { return m.core.Words.Load()&handshake.Pinned == 0 }

// Fence is for a member that ends the leases of others. It changes their [Lease.Watch]
// words, calls Fence, and then reads each of those members' [Member.Word]. If a leased
// guard opens or closes after the fence, that guard's check of Watch sees the change. If it
// opened or closed before the fence, the caller sees what it stored in the Word. Fence serves
// [Member.Recall] in the same way. It may cost a system call.
func (m *Member) Fence() {
	if m.domain.heavyFence {
		atomicx.HeavyFence()
	}
}

// KeepNext makes up to count of the member's next retires faster. In place of
// calling the Retire hook, the domain does Keep(n, clock.Load()) itself. It may
// cover fewer, and returns how many. A count of 0 cancels the rest, as does Keep.
func (m *Member) KeepNext(count int, clock *Word) int {
	return m.core.Retired.KeepNext(count, clock.inner())
}

// Keep appends a retired node to the member's own list. Stamps must not
// decrease from one call to the next, though they may wrap around. A list that
// outgrows 8,192 nodes is shared.
func (m *Member) Keep(n Node, stamp uint64) { m.core.Retired.Keep(alloc.Node(n), stamp) }

// Kept returns the length of the member's own list. Drain and the timer may
// shorten it at any time.
func (m *Member) Kept() int { return m.core.Retired.Kept() }

// Share moves the member's own list to the domain's shared list, as one ordered
// sublist. While it does, the shared list may look empty to other members.
func (m *Member) Share() { m.core.Retired.Share() }

// HasShared reports whether the shared list holds any node just now.
func (m *Member) HasShared() bool { return m.core.Retired.HasShared() }

// FreeKept frees the nodes on the member's own list whose stamp is at most limit.
func (m *Member) FreeKept(limit uint64) { m.core.Retired.FreeKept(limit) }

// FreeShared frees the nodes on the shared list whose stamp is at most limit.
// While it runs, the shared list looks empty to other members.
func (m *Member) FreeShared(limit uint64) { m.core.Retired.FreeShared(limit) }

// Free frees one retired node that is on neither list.
func (m *Member) Free(n Node) {
	node := alloc.Node(n)
	if node.Class() == nil {
		if !m.domain.plan.Counted {
			m.domain.plan.refuse("freed a node that did not come from its Retire hook")
		}
		node = node.Unstash()
	}
	m.core.Retired.Free(node)
}

// Scan is the sweep of a scheme that protects nodes one by one. It takes the
// member's own list and up to quota shared nodes, and fences. Then it calls look,
// which reads what the members protect, and held for each node. It shares the
// nodes that are held and frees the others.
//
// Under [ByEra], if held blames a member with an era as the token, Scan may pass over
// that node for as long as the member shows that era.
func (m *Member) Scan(quota int, look func(), held func(n Node, stamp uint64) bool) {
	if !m.core.Retired.StartScan(quota) {
		return
	}
	m.domain.roster.Fence(&m.core)
	look()
	m.core.Retired.EndScan(forInnerNodes[func(alloc.Node, uint64) bool](held))
}

// ScanAddresses is a [Member.Scan] that frees the nodes which no guard shows, under
// [ByAddress], with no call for each node. It blames the members that show the others. A node
// with the address and the stamp of an earlier one counts as the same hold.
func (m *Member) ScanAddresses(quota int) {
	if m.domain.plan.Protection != ByAddress {
		m.domain.plan.refuse("calls ScanAddresses, and does not protect ByAddress")
	}
	l := &m.core.Retired
	if !l.StartScan(quota) {
		return
	}
	m.domain.roster.Fence(&m.core)
	l.Guarded.Clear()
	for other := m.First(); other != nil; other = other.Next() {
		for address := range other.core.Addresses {
			l.Guarded.Add(address, &other.core.Suspect)
		}
	}
	l.EndScanByAddress()
}

// Blame reports, from the Collect hook, that a member holds nodes back. The
// token names the hold, by a stamp or an epoch for example: the same member with
// the same token at the next Collect is one [Stall] going on. Outside Collect,
// Blame reports nothing.
func (m *Member) Blame(blocker *Member, token uint64) {
	b := retire.Blame{Blame: stall.Blame{Suspect: &blocker.core.Suspect, Token: token}}
	if m.domain.plan.Protection == ByEra {
		b.Guards = &blocker.core
	}
	m.core.Retired.Blame(b)
}
