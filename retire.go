package reclaim

import (
	"math"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/garbage"
)

// A retired node waits on its member's own list, or on the list that the
// domain's members share. The scheme decides when it moves on; this file has
// the moves.

// retire retires the guard's node. That stays valid without the guard, since only
// we may retire it, and dropping it first lets this very call free it.
func (s *slot) retire() {
	m, a, address := s.member, s.arena, addressOf(s.target.Own())
	if address == 0 || m.keepNext == 0 || a.weigh != nil || m.finalizing || s.shield.Own()&m.toLower != 0 {
		if s.drop(m, (*slot).lowerShield); address != 0 {
			m.retire(a, address, a.weightOf(address), true)
		}
		return
	}
	// What is left of Member.retire in the usual case.
	s.target.StoreLight(0)
	if checked {
		a.checkRetire(address)
	}
	d := m.domain
	ticket := a.size<<1 | d.generation.Load()&1
	m.countRetired(ticket)
	m.keepNext--
	m.kept.Push(entry{Node: Node{address, a, ticket}, Stamp: m.keepClock.Load()})
	if d.armed.Load() == 0 {
		d.wake()
	}
}

// countRetired must be followed by Domain.wake. The timer disarms, fences and reads
// the counts. If its fence comes after our store, it sees the node. If before, wake
// sees that it is disarmed.
func (m *Member) countRetired(ticket uint64) {
	m.counts.bytes.StoreRelease(m.counts.bytes.Own() + ticket>>1)
	count := &m.counts.retired[ticket&1]
	count.Publish(count.Own()+1, m.light)
}

// retire makes a node pending. One that was shared goes to the scheme.
func (m *Member) retire(a *arena, address uintptr, weight uint64, shared bool) {
	if checked {
		a.checkRetire(address)
	}
	d := m.domain
	generation := d.generation.Load()
	if m.finalizing {
		generation = m.generation // what a finalizer retires, Drain waits for too
	}
	n := Node{address, a, weight<<1 | generation&1}
	if m.countRetired(n.ticket); d.armed.Load() == 0 {
		d.wake()
	}
	if d.budget.limit != 0 {
		d.budget.pending.Add(weight)
	}
	if d.plan.Counted {
		n.stash()
	} else if !shared {
		m.Free(n)
		m.finish()
		return
	}
	// With no guard open this counts as an entry, so that a handle that does
	// nothing but retire still moves its scheme along.
	if m.guards++; m.guards == 1 && !m.opensOnLease() {
		m.firstGuard()
	}
	if m.keepNext > 0 {
		m.keepNext--
		m.kept.Push(entry{Node: n, Stamp: m.keepClock.Load()})
	} else {
		m.hooks.Retire(n)
	}
	if m.guards--; m.guards == 0 && m.hooksDue != 0 && !m.closesOnLease() {
		m.lastGuard()
	}
	if d.budget.limit != 0 || d.hasBacklog() || d.orphans.Load() >= minOrphans {
		m.lendAHand()
	}
	m.finish()
}

// KeepNext makes up to count of the member's next retires faster. In place of
// calling the Retire hook, the domain does Keep(n, clock.Load()) itself. It may
// cover fewer, and returns how many. A count of 0 cancels the rest, as does Keep.
func (m *Member) KeepNext(count int, clock *Word) int {
	if d := m.domain; d.budget.limit != 0 || d.hasBacklog() {
		count = 0 // each retire must lend a hand
	}
	m.keepNext, m.keepClock = max(0, min(count, m.kept.Room())), clock
	return m.keepNext
}

// Keep appends a retired node to the member's own list. Stamps must not
// decrease from one call to the next, though they may wrap around. A list that
// outgrows 8,192 nodes is shared.
func (m *Member) Keep(n Node, stamp uint64) {
	m.keepNext = 0
	if m.kept.Room() == 0 {
		for !m.kept.MakeRoom() {
			m.Share()
		}
	}
	m.kept.Push(entry{Node: n, Stamp: stamp})
}

// Kept returns the length of the member's own list. Drain and the timer may
// shorten it at any time.
func (m *Member) Kept() int { return m.kept.Len() }

// Share moves the member's own list to the domain's shared list, as one ordered
// sublist. While it does, the shared list may look empty to other members.
func (m *Member) Share() {
	m.scratch = m.kept.TakeAll(m.scratch[:0])
	m.domain.shared.Add(m.scratch)
}

// HasShared reports whether the shared list holds any node just now.
func (m *Member) HasShared() bool { return !m.domain.shared.Empty() }

// FreeKept frees the nodes on the member's own list whose stamp is at most limit.
func (m *Member) FreeKept(limit uint64) { m.ready = m.kept.TakeUpTo(m.ready, limit) }

// FreeShared frees the nodes on the shared list whose stamp is at most limit.
// While it runs, the shared list looks empty to other members.
func (m *Member) FreeShared(limit uint64) {
	d := m.domain
	m.ready = d.shared.TakeUpTo(m.ready, limit, d.workLimit, &d.backlog)
}

// Free frees one retired node that is on neither list.
func (m *Member) Free(n Node) {
	if n.arena == nil {
		if !m.domain.plan.Counted {
			m.domain.plan.refuse("freed a node that did not come from its Retire hook")
		}
		n = n.unstash()
	}
	m.ready = append(m.ready, entry{Node: n})
}

// collectQuota is how many shared nodes a Scan within Collect looks at, at least.
const collectQuota = garbage.MaxRing

// Scan is the sweep of a scheme that protects nodes one by one. It takes the
// member's own list and up to quota shared nodes, and fences. Then it calls look,
// which reads what the members protect, and held for each node. It shares the
// nodes that are held and frees the others.
func (m *Member) Scan(quota int, look func(), held func(n Node, stamp uint64) bool) {
	d := m.domain
	if m.thorough {
		quota = math.MaxInt
	} else if m.collecting {
		quota = max(quota, d.workLimit, collectQuota)
	}
	if d.aside.first.Load() != nil {
		m.reviewHeaps()
	}
	start := len(m.ready)
	m.ready = d.shared.Take(m.kept.TakeAll(m.ready), quota)
	if len(m.ready) == start {
		return
	}
	// A member that is not held now will be borrowed by a compare-and-swap,
	// after which it cannot reach these nodes. So if we are alone, no fence.
	if m.light && !m.alone() {
		atomicx.HeavyFence()
	}
	look()
	free := start
	m.scratch = m.scratch[:0]
	for i := start; i < len(m.ready); i++ {
		if e := &m.ready[i]; held(e.Node, e.Stamp) {
			m.scratch = append(m.scratch, *e)
		} else if free++; free <= i {
			m.ready[free-1] = *e
		}
	}
	if m.protection == ByEra && len(m.scratch) >= minHeap {
		m.scratch = m.setAside(m.scratch, held)
	}
	d.shared.Add(m.scratch)
	m.ready, m.scratch = m.ready[:free], reuse(m.scratch)
}
