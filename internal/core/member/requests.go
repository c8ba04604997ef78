package member

import (
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/alloc"
	hs "github.com/reclaim/reclaim/internal/core/handshake"
	"github.com/reclaim/reclaim/internal/core/tally"
	"github.com/reclaim/reclaim/internal/memory/slab"
)

// This file is the other side of the handshake: what the domain wants of all its members. But
// for Fence and OthersKeep, it needs the domain's lock.

// Fence is the heavy fence of the handshake, for a caller that holds self, or nil. It is left
// out if every other member needs a compare-and-swap to be borrowed, which is a fence too.
func (r *Roster) Fence(self *Member) {
	if !r.HeavyFence {
		return
	}
	for m := range r.All {
		if m != self && m.Words.Load()&(hs.Held|hs.Parked) != 0 {
			atomicx.HeavyFence()
			return
		}
	}
}

// ask raises bits for the members that whom picks, and fences if there are any.
func (r *Roster) ask(bits hs.Attention, self *Member, whom func(*Member) bool) {
	asked := false
	for m := range r.All {
		if whom(m) {
			m.Words.Raise(bits)
			asked = true
		}
	}
	if asked {
		r.Fence(self)
	}
}

// request has a request served for the members that whom picks. A holder that is working serves
// it when it next starts to, unless a later request finds the member idle first.
func (r *Roster) request(request hs.Attention, self *Member, whom func(*Member) bool) {
	r.ask(request, self, whom)
	for m := range r.All {
		if m.Words.Wanted(request) {
			m.Retired.Visit()
		}
	}
}

func everyone(*Member) bool { return true }

func (m *Member) keeps() bool { return m.Retired.Shown().Kept() > 0 }

// OthersKeep reports whether Gather has anything to do.
func (r *Roster) OthersKeep(self *Member) bool {
	for m := range r.All {
		if m != self && m.keeps() {
			return true
		}
	}
	return false
}

// Gather shares what the other members keep.
func (r *Roster) Gather(self *Member) {
	r.request(hs.ShareGarbage, self, func(m *Member) bool { return m != self && m.keeps() })
}

// EmptyCaches is that of [alloc.Users].
func (r *Roster) EmptyCaches() (round, complete uint64) {
	round = r.Retired.NextRound()
	r.request(hs.EmptyCaches, nil, everyone)
	complete = round
	for m := range r.All {
		complete = min(complete, m.Retired.EmptiedIn())
	}
	return round, complete
}

// EmptyLimited is that of [alloc.Users].
func (r *Roster) EmptyLimited() { r.request(hs.EmptyLimited, nil, everyone) }

// Sum adds up the counts of all nodes.
func (r *Roster) Sum() tally.Totals {
	t := r.Retired.Book.Sum()
	for m := range r.All {
		if s := m.Retired.Shown(); !s.Departed() {
			t.AddFreed(s.Counts())
		}
	}
	for m := range r.All {
		if s := m.Retired.Shown(); !s.Departed() {
			t.AddRetired(s.Counts(), s.Caches.Allocated())
		}
	}
	return t
}

// InUse is that of [alloc.Users].
func (r *Roster) InUse(unused map[uint64]*alloc.Arena) {
	r.ask(hs.Closing, nil, everyone)
	if r.Arenas.Counted && !r.awaitProbes() {
		clear(unused)
	}
	for m := range r.All {
		for id := range m.guardedArenas {
			delete(unused, id)
		}
	}
	// A Collect hook may go on reading the header of a node that it has seen in a guard.
	if r.Retired.Collectors.Load() != 0 {
		clear(unused)
	}
}

// Settle keeps a free slot's header from being zeroed under a count. A guard can have one
// there for any time, since a removed node's link may lead to a free slot.
//
// A probe that starts after the fence sees doomed, and does not count itself in. An earlier
// one is waited for, and then shows its node. It stops showing that only within another
// probe, in which it counts itself out.
func (r *Roster) Settle(doomed slab.Doomed, discard func()) {
	r.doomed.Store(&doomed)
	defer r.doomed.Store(nil)
	if r.Fence(nil); !r.awaitProbes() {
		return
	}
	for m := range r.All {
		for address := range m.Addresses {
			if doomed(address) {
				return
			}
		}
	}
	if r.awaitProbes() {
		discard()
	}
}

// awaitProbes reports whether the probes that began before the last fence have ended.
func (r *Roster) awaitProbes() bool {
	const rounds = 8
	for m := range r.All {
		for w := (atomicx.Waiter{}); m.Words.Load()&hs.Probing != 0; w.Wait() {
			if w.Rounds() == rounds {
				return false
			}
		}
	}
	return true
}
