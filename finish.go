package reclaim

import (
	"sync/atomic"

	"github.com/reclaim/reclaim/internal/garbage"
)

// finish finalizes and recycles the nodes that the scheme has found safe. Every
// call into the library that may free nodes ends with it.
func (m *Member) finish() {
	if len(m.ready) != 0 {
		m.freeReady()
	}
}

// A sweep is one run of freeReady.
type sweep struct {
	next         int           // index in Member.ready
	current      Node          // the node whose finalizer is running, if any
	freed, bytes [2]uint64     // by generation
	nested       *atomic.Int32 // see enterFinalizers; nil before the first finalizer
	skip         bool
	skipped      int // nodes moved to the front of Member.ready, for others to finalize
}

// freeReady is the only place where finalizers run. What they free in turn is
// appended to m.ready and found by the same loop, so a chain needs no stack.
func (m *Member) freeReady() {
	if m.finalizing || !checked && len(m.ready) == 1 && m.recycleOne() {
		return
	}
	m.finalizing = true
	var s sweep
	defer m.endSweep(&s)
	for limit := m.domain.workLimit; s.next < min(len(m.ready), limit); {
		if !checked && m.recycleRun(&s, min(len(m.ready), limit)) {
			continue
		}
		n := m.ready[s.next].Node
		s.next++
		if n.arena.finalize != nil && s.nested == nil {
			s.nested, s.skip = enterFinalizers(m.id)
			s.skip = s.skip && !m.thorough || m.skipFinalizers
		}
		if n.arena.finalize != nil && s.skip {
			m.ready[s.skipped] = entry{Node: n}
			s.skipped++
			continue
		}
		if checked {
			n.arena.ledger.Freeing(n.address)
		}
		if n.arena.finalize != nil {
			s.current, m.generation = n, n.ticket
			m.finalize(n)
			s.current, s.skip = Node{}, m.skipFinalizers
		}
		m.recycle(n.arena, n.address)
		s.count(n, 1)
	}
}

func (s *sweep) count(like Node, n uint64) {
	s.freed[like.ticket&1] += n
	s.bytes[like.ticket&1] += n * (like.ticket >> 1)
}

func (m *Member) finalize(n Node) {
	if checked {
		m.handle.leave()
		defer m.handle.enter()
	}
	n.arena.finalize(m.handle, n.address)
}

// endSweep also runs when a finalizer panics. That node is freed all the same,
// and the rest go to the backlog.
func (m *Member) endSweep(s *sweep) {
	d := m.domain
	if s.nested != nil {
		s.nested.Add(-1)
	}
	if n := s.current; n.arena != nil {
		m.recycle(n.arena, n.address)
		s.count(n, 1)
	}
	if s.skipped > 0 || s.next < len(m.ready) {
		d.backlog.Add(append(m.ready[:s.skipped], m.ready[s.next:]...))
	}
	m.ready = reuse(m.ready)
	m.finalizing = false
	if m.spilling != 0 {
		m.spill()
	}
	for generation, n := range s.freed {
		if n != 0 {
			m.countFreed(uint64(generation), n, s.bytes[generation])
		}
	}
}

// countFreed comes last: whoever sees a node as freed may close its arena.
func (m *Member) countFreed(generation, nodes, bytes uint64) {
	if b := &m.domain.budget; b.limit != 0 {
		b.pending.Sub(bytes)
	}
	m.counts.bytes.StoreRelease(m.counts.bytes.Own() - bytes)
	count := &m.counts.freed[generation&1]
	count.StoreRelease(count.Own() + nodes)
}

// reuse empties a buffer, and drops one that a backlog has blown up.
func reuse(buffer []entry) []entry {
	if cap(buffer) > 4*garbage.MaxRing {
		return nil
	}
	return buffer[:0]
}

// hasBacklog reports whether there are nodes that are safe to free, and that
// the member who found them left to others.
func (d *Domain) hasBacklog() bool { return !d.backlog.Empty() }

// takeBacklog adds as much of the backlog to m.ready as one call may free.
func (m *Member) takeBacklog() {
	if room := m.domain.workLimit - len(m.ready); room > 0 && !m.skipFinalizers && !m.finalizing {
		m.ready = m.domain.backlog.Take(m.ready, room)
	}
}

// lendAHand is the part of a retire that serves the whole domain.
func (m *Member) lendAHand() {
	if b := &m.domain.budget; b.limit != 0 && b.due() {
		m.gather()
		m.collect()
	} else if m.domain.orphansDue() {
		m.collect()
	}
	m.takeBacklog()
}
