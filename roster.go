package reclaim

import "github.com/reclaim/reclaim/internal/atomicx"

// The roster is the list of a domain's members. Anyone pushes at its head, and
// only the holder of Domain.mu unlinks. A dropped member is never used again and
// keeps its next pointer, so a walk that stands on one can go on.

const (
	// spareMembers is how many released members are never too many.
	spareMembers = 32
	// searchLimit bounds the search for a member that the cache has lost.
	searchLimit = 2 * spareMembers
	// A member that has had more guards than this is dropped on release, as
	// its slots would slow every scan.
	maxKeptSlots = 4096
	// minOrphans is how many nodes of dropped members are worth a collection.
	minOrphans = 256
)

// findMember claims a member, or returns nil if the domain is closed.
func (d *Domain) findMember() *Member {
	for d.closed.Load() == 0 {
		m := d.claimReleased()
		if m == nil {
			m = d.newMember()
		}
		// Close sets sealed and then walks the roster. If our load comes
		// first, Close finds m held and gives up. If not, we wait for it.
		if d.sealed.Load() == 0 {
			return m
		}
		m.state.Store(released)
		for w := new(atomicx.Waiter); d.sealed.Load() != 0 && d.closed.Load() == 0; {
			w.Wait()
		}
	}
	return nil
}

func (d *Domain) claimReleased() *Member {
	for m := d.idleMembers.Get(); m != nil; m = d.idleMembers.Get() {
		if m.claim(d.id) {
			return m
		}
	}
	for m, n := d.roster.Load(), 0; m != nil && n < searchLimit; m, n = m.next.Load(), n+1 {
		if m.claim(d.id) {
			return m
		}
	}
	return nil
}

func (m *Member) claim(state uint64) bool {
	return m.state.Load() == released && m.state.CompareAndSwap(released, state)
}

func (d *Domain) newMember() *Member {
	m := allocateMember()
	m.domain, m.id = d, int(d.joined.Add(1))
	m.protection, m.clock, m.light = d.plan.Protection, d.plan.Clock, d.light
	m.fresh, m.tidy = true, true
	m.setUpSlots()
	m.state.Init(d.id)
	m.hooks = d.plan.Join(m)
	d.plan.checkHooks(&m.hooks)
	m.noteHooksDue()
	if h := &m.hooks; h.Borrow != nil || m.protection == ByRegion && h.Pin == nil && h.FirstGuard == nil {
		// Such a scheme counts a reader from the borrow, which must then be a fence.
		m.onBorrow = func() {
			m.state.Store(d.id)
			fire(h.Borrow)
		}
	}
	d.members.Add(1)
	for {
		head := d.roster.Load()
		m.next.Store(head)
		if d.roster.CompareAndSwap(head, m) {
			return m
		}
	}
}

// takeBack is the slow end of a borrow.
func (d *Domain) takeBack(m *Member) {
	// A burst of handles pays for its own clearing up: each new member counts
	// once, and when they amount to half the roster it is pruned.
	crowded := m.slotCount > maxKeptSlots
	if m.fresh {
		n := d.returned.Add(1)
		crowded = crowded || n > spareMembers && n > d.members.Load()/2
	}
	m.fresh, m.tidy, m.skipFinalizers, m.thorough = false, false, false, false
	m.setLabel("")
	oversized := m.slotCount > maxKeptSlots
	m.letGo()
	if crowded && d.mu.TryLock() {
		defer d.mu.Unlock()
		if oversized {
			d.vacateSeats()
		}
		d.prune()
	}
}

// nextHeld returns the first held member from m on.
func (d *Domain) nextHeld(m *Member) *Member {
	for skipped := 0; m != nil && m.state.Load() != d.id; m = m.next.Load() {
		if skipped++; skipped == 2*spareMembers {
			d.wake() // the timer prunes
		}
	}
	return m
}

// everyone yields the whole roster, held or not.
func (d *Domain) everyone(yield func(*Member) bool) {
	for m := d.roster.Load(); m != nil && yield(m); {
		m = m.next.Load()
	}
}

func (d *Domain) countHeld() (held, others int) {
	for m := range d.everyone {
		if m.state.Load() == d.id {
			held++
		} else {
			others++
		}
	}
	return held, others
}

// alone reports whether every other member needs a compare-and-swap to be borrowed.
func (m *Member) alone() bool {
	for other := range m.domain.everyone {
		if state := other.state.Load(); other != m && (state == m.domain.id || state == parked) {
			return false
		}
	}
	return true
}

// prune drops all released members. The caller holds d.mu.
func (d *Domain) prune() {
	d.returned.Store(0)
	link := &d.roster
	for m := range d.everyone {
		if !m.claim(dropped) {
			link = &m.next
			continue
		}
		// New members may have come between the head and m.
		for !link.CompareAndSwap(m, m.next.Load()) {
			link = &link.Load().next
		}
		orphans := m.kept.TakeAll(m.scratch[:0])
		d.shared.Add(orphans)
		d.orphans.Add(uint64(len(orphans)))
		m.emptyCaches()
		d.departed.addFreed(&m.counts)
		d.departed.addRest(&m.counts)
		d.slots.Sub(uint64(m.slotCount))
		d.members.Sub(1)
		fire(m.hooks.Drop)
	}
}

// orphansDue reports whether the caller should collect on behalf of dropped members.
// A scheme paces itself by counts in each member, and those go with the member. If
// burst followed burst, none might live long enough to start a scan or end an epoch.
func (d *Domain) orphansDue() bool {
	n := d.orphans.Load()
	return n >= minOrphans && d.orphans.CompareAndSwap(n, n-min(n, collectQuota))
}
