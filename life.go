package reclaim

import (
	"errors"

	"github.com/reclaim/reclaim/internal/base/inline"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/core/guard"
	"github.com/reclaim/reclaim/internal/core/tally"
	"github.com/reclaim/reclaim/internal/memory/slab"
)

// This file takes a node of any type through its life, in order: it is allocated, retired,
// and found safe by a collection if the scheme does not get there by itself. Package
// retire then finalizes it, and package alloc recycles its slot.

// ErrLimit is returned by [Arena.TryNew], and is the panic of [Arena.New], when
// the arena is at the limit that [WithMaxNodes] or [WithMaxBytes] set.
var ErrLimit = errors.New("reclaim: arena is at its limit")

const (
	// A reader that holds garbage back gets this many chances to move on.
	roundsForReaders = 8
	// Slots that another goroutine has in hand get more: about 10 ms.
	roundsForSweepers = 25
)

// allocate is the slow way to a slot.
func (m *Member) allocate(class *alloc.Class) (uintptr, error) {
	if address, err := m.caches.Take(class); address != 0 || err != nil {
		return address, err
	}
	d := (*parts)(m.domain)
	for waiter := (atomicx.Waiter{}); ; waiter.Wait() {
		before := d.Totals()
		if before.Pending() > 0 {
			m.gather()
			m.collect()
			m.retired.TakeBacklog()
			m.retired.Finish()
		}
		if address, err := m.caches.Take(class); address != 0 || err != nil {
			return address, err
		}
		address, sure, err := m.takeAtLimit(class)
		if address != 0 || err != nil {
			return address, err
		}
		// If all that is retired by now was free before the attempt, then the attempt
		// met only live nodes. One count would not show that: garbage comes and goes.
		allLive := sure && d.Totals().Retired() == before.Freed()
		blocked := len(m.retired.Blamed) > 0 && d.retired.Collectors.Load() == 0
		if round := waiter.Rounds(); allLive || m.retired.Finalizing || round >= roundsForSweepers || blocked && round >= roundsForReaders {
			return 0, ErrLimit
		}
	}
}

func (m *Member) takeAtLimit(class *alloc.Class) (address uintptr, sure bool, err error) {
	m.domain.mu.Lock()
	defer m.domain.mu.Unlock()
	return class.TakeAtLimit()
}

// born counts a new node, and writes its header.
func (m *Member) born(a *arena, address uintptr) {
	m.retired.Counts.Allocated()
	if a.clock != nil {
		slab.Header(address, alloc.SchemeWord).Init(a.clock.Load())
	}
}

// askWeight, as a node's extra weight, leaves that to the arena's WithWeight.
const askWeight = -1

// dispose retires a node, or frees one that was never shared.
func (a *arena) dispose(h *Handle, address uintptr, extra int64, shared bool) {
	if checked {
		defer h.enter().leave()
	}
	if !a.admits(h) {
		a.refuse(h, true)
	}
	if address == 0 {
		h.member().quiesce()
	} else {
		h.member().retire(&a.Arena, address, extra, shared)
	}
}

// retireGuarded retires a guard's node. That stays valid without the guard, since only
// we may retire it, and dropping it first lets this very call free it.
func retireGuarded(r *guard.Record) {
	inline.Body(func() {
		m, a, address := holderOf(r.Opened()), r.Arena, slab.AddressOf(r.Target.Own())
		if checked || address == 0 || !a.Simple || !r.Quiet() || !m.retired.Covered() || m.retired.Finalizing {
			retireGuardedSlowly(r)
			return
		}
		r.Target.StoreLight(0)
		d := m.domain
		tag := tally.TagOf(a.Fixed.Size, d.book.Generation())
		m.retired.Counts.Retired(tag, !d.heavyFence)
		if m.retired.KeepQuickly(a.Fixed.Retired(address, tag)); d.keeper.Asleep() {
			d.keeper.Wake()
		}
	})
}

func retireGuardedSlowly(r *guard.Record) {
	address := slab.AddressOf(r.Target.Own())
	if r.Reset(); address != 0 {
		holderOf(r).retire(r.Arena, address, askWeight, true)
	} else {
		r.Set.Retired.Finish() // a guard with no target may still have had a count
	}
}

// retire makes a node pending. One that was shared goes to the scheme.
func (m *Member) retire(a *alloc.Arena, address uintptr, extra int64, shared bool) {
	d, l, s := m.domain, &m.retired, &m.guards
	class, size := &a.Fixed, a.Fixed.Size
	if checked {
		a.Census.MustKnow(address, "node of another arena")
	}
	if a.Flexible {
		shape := a.ShapeOf(address)
		tail := 8*uint64(shape.Links) + uint64(shape.Bytes)
		if class = a.SmallClass(tail); class == nil {
			class = a.ClassOf(address)
		}
		size = class.Size + tail
	}
	if extra == askWeight && a.Weigh != nil {
		extra = a.Weigh(address) // first, so that a panic changes nothing
	}
	n := l.Admit(class, address, size+uint64(min(max(0, extra), maxWeight)))
	if d.keeper.Asleep() {
		d.keeper.Wake()
	}
	if d.plan.Counted {
		n.Stash()
	} else if !shared {
		l.Free(n)
		l.Finish()
		return
	}
	// With no guard open this counts as an entry, so that a handle that does
	// nothing but retire still moves its scheme along.
	if s.Guards++; s.Guards == 1 && s.HooksDue && !s.OpensOnLease() {
		s.Begin()
	}
	if l.Covered() {
		l.KeepQuickly(n)
	} else {
		m.hooks.Retire(Node(n))
	}
	if s.CountOut(1) {
		s.End()
	}
	// A lease may hold this node back through its member's later calls, and a New under
	// one of their guards could do nothing about that. So the scheme must end it now.
	if a.NearLimit() && d.leased.Load() != 0 && d.leased.Swap(0) != 0 {
		m.collect()
	}
	if l.MayOweHelp() {
		m.helpDomain()
	}
	l.Finish()
}

// helpDomain is the part of a retire that serves the whole domain.
func (m *Member) helpDomain() {
	if m.domain.book.Budget.Due() {
		m.gather()
		m.collect()
	} else if m.retired.CollectionDue() {
		m.collect()
	}
	m.retired.TakeBacklog()
}

// gather shares what the other members keep.
func (m *Member) gather() {
	for e := range m.domain.roster.All {
		if e != &m.entry {
			m.retired.StealFrom(&memberOf(e).retired)
		}
	}
}

// collect has the scheme free all it can. If the hook does not return, the scheme is in
// no known state, and the timer leaves it alone.
func (m *Member) collect() { m.retired.Collect(m.hooks.Collect, m.domain.keeper.Abandon) }
