package reclaim

import (
	"github.com/reclaim/reclaim/internal/base/inline"
	"github.com/reclaim/reclaim/internal/core/alloc"
)

// This file collects for the domain, where the scheme would not get there by itself.

// helpIfDue is the part of a retire that serves the whole domain. It waits for nobody.
func (m *Member) helpIfDue(a *alloc.Arena) {
	inline.Body(func() {
		if m.limitShare >= alloc.WorthALease || a.NearLimit() {
			m.endLeases()
		}
		if m.core.Retired.MayOweHelp() {
			m.helpDomain()
		}
	})
}

func (m *Member) helpDomain() {
	d := m.domain
	if d.book.Budget.Due() {
		if d.roster.OthersKeep(&m.core) && d.mu.TryLock() {
			m.gatherAndUnlock()
		}
		m.collect()
	} else if m.core.Retired.CollectionDue() {
		m.collect()
	}
	m.core.Retired.TakeBacklog()
}

// endLeases has the scheme end its leases. One may hold a limited arena's garbage back through
// its member's later calls, and a New under one of their guards could do nothing about that.
func (m *Member) endLeases() {
	m.limitShare = 0
	if leased := &m.domain.leased; leased.Load() != 0 && leased.Swap(0) != 0 {
		m.collect()
	}
}

// gather shares what the other members keep.
func (m *Member) gather() {
	if m.domain.roster.OthersKeep(&m.core) {
		m.domain.mu.Lock()
		m.gatherAndUnlock()
	}
}

func (m *Member) gatherAndUnlock() {
	defer m.domain.mu.Unlock()
	m.domain.roster.Gather(&m.core)
}

// collect has the scheme free all it can. If the hook does not return, the scheme is in
// no known state, and the timer leaves it alone.
func (m *Member) collect() { m.core.Retired.Collect(m.hooks.Collect, m.domain.keeper.Abandon) }
