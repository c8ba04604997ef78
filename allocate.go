package reclaim

import (
	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/core/handshake"
	"github.com/reclaim/reclaim/internal/core/member"
	"github.com/reclaim/reclaim/internal/core/retire"
	"github.com/reclaim/reclaim/internal/memory/slab"
)

// This file allocates a node of any type. The member announces that it is working, and only
// then checks that the arena is open. It goes on working until the node is zeroed and born, so
// the arena's memory stays for that long.

// enter starts the member's work in an arena that it may use, and otherwise panics.
func (m *Member) enter(a *arena) *retire.Stock {
	s, _ := m.core.Retired.Enter()
	if !m.core.MayUse(&a.Arena, 0) {
		m.leave()
		panic(member.ClosedArena)
	}
	return s
}

// leave ends that work. After a panic it is left to the next call, or to the handle's release.
func (m *Member) leave() { m.core.Words.StoreRelease(m.core.Words.Own() &^ handshake.Working) }

// mayWork reports whether m, which is anything that a user passes for a handle, is held and
// the arena open. That is all that a fast path asks before it stores Working: a stock has only
// classes of its own domain, and none of an arena whose memory may go back.
func (m *Member) mayWork(a *alloc.Arena) bool {
	return m != nil && m.core.Words.Own()&a.Key.LoadLight()&handshake.Held != 0
}

// born ends the allocation of a node that has been zeroed, and returns its address.
func (m *Member) born(a *arena, address uintptr) uintptr {
	if checked {
		a.Census.Born(address)
	}
	if a.clock != nil {
		slab.Header(address, alloc.SchemeWord).Init(a.clock.Load())
	}
	m.leave()
	m.core.Quiesce()
	return address
}

// allocate is the slow way to a slot. If it returns one, the member is working.
func (m *Member) allocate(a *arena, class *alloc.Class) (uintptr, error) {
	if m != nil && m.core.Is(handshake.Held) {
		m.leave() // after a fast path
	}
	m.inner().MustServe(&a.Arena)
	if a.NearLimit() && m.core.Is(handshake.Guarded) {
		m.endLeases()
		m.core.FinishLater()
	}
	if address, err := m.take(a, class); address != 0 || err != nil {
		return address, err
	}
	return m.allocateAtLimit(a, class)
}

func (m *Member) take(a *arena, class *alloc.Class) (address uintptr, err error) {
	if address, err = m.enter(a).Caches.Take(class); address == 0 {
		m.leave()
	}
	return address, err
}
