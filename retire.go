package reclaim

import (
	"unsafe"

	"github.com/reclaim/reclaim/internal/base/inline"
	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/core/handshake"
	"github.com/reclaim/reclaim/internal/core/member"
	"github.com/reclaim/reclaim/internal/core/retire"
	"github.com/reclaim/reclaim/internal/memory/slab"
)

// This file retires a node of any type, and collects for the domain if the scheme does not get
// there by itself. Package retire then finalizes the node, and package alloc recycles its slot.

// A disposal is a node on its way out.
type disposal struct {
	address uintptr
	// extra is the node's weight besides its size, or askWeight.
	extra int64
	// unshared says that no guard can hold the node.
	unshared bool
	when     finish
}

// askWeight leaves a node's extra weight to the arena's WithWeight.
const askWeight = -1

func (a *arena) retireWeighted(h *Handle, address uintptr, bytes int64) {
	if checked {
		defer h.enter().leave()
	}
	h.member().dispose(&a.Arena, disposal{address: address, extra: bytes})
}

func (a *arena) free(h *Handle, address uintptr) {
	if checked {
		defer h.enter().leave()
	}
	h.member().dispose(&a.Arena, disposal{address: address, extra: askWeight, unshared: true})
}

// finish says when a retire frees the nodes that it finds safe.
type finish bool

const (
	finishNow       finish = false
	finishWithGuard finish = true
)

// retireGuarded retires a guard's node. That stays valid without the guard, since only
// we may retire it, and dropping it first lets this very call free it.
func retireGuarded(r *member.Record, when finish) {
	inline.Body(func() {
		word := r.Opened().Target.Own()
		r.Reset()
		(*Member)(unsafe.Pointer(r.Member)).retire(r.Arena, word, when)
	})
}

// retire serves anything that a user passes for a handle and a pointer. Its fast path adds the
// node to the member's open run, if that is of the same arena.
func (m *Member) retire(a *alloc.Arena, word uint64, when finish) {
	if address := slab.AddressOf(word); address != 0 && m.mayWork(a) {
		w := &m.core.Words
		after := w.Own()
		if after&handshake.Guarded == 0 {
			after += handshake.OneCall // the retire stands for a guard, and a lease counts it
			if after&(handshake.SlowEntry|handshake.CallsOver) != 0 {
				goto slowly
			}
		}
		w.StoreRelease(w.Own() | handshake.Working)
		if w.Attention.IsSet() {
			if w.Look()&(retire.Calls|handshake.Recalled) != 0 {
				m.leave()
				goto slowly
			}
		}
		if s := m.core.Retired.Stock(); s.RunTakes(&a.Fixed) {
			if checked {
				defer m.leave()
				a.Census.MustKnow(address, "node of another arena")
				a.Fixed.NoteRetired(address)
			}
			s.Extend(address)
			w.StoreRelease(after)
			return
		}
		m.leave()
	}
slowly:
	m.dispose(a, disposal{address: slab.AddressOf(word), extra: askWeight, when: when})
}

// dispose is the slow path of a retire, for anything that a user passes for a handle.
func (m *Member) dispose(a *alloc.Arena, d disposal) {
	m.inner().MustServe(a)
	l := &m.core.Retired
	if d.address == 0 && a.Open() {
		m.core.Quiesce()
	} else {
		if checked || a.Weigh != nil {
			defer m.leave() // in case a check or the weight function panics
		}
		l.Enter()
		if !a.Open() && m.core.GuardsOf(a) == 0 && !m.core.MayUse(a, 0) {
			m.leave()
			panic(member.ClosedArena)
		}
		shared := !d.unshared || m.domain.plan.Counted
		switch {
		case d.address == 0:
		case (!shared || m.counts.retires && member.Uncounted(d.address)) && l.FreeAtOnce(a, d.address):
		default:
			m.handOver(a, d, shared)
		}
		if m.leave(); shared && (l.MayOweHelp() || a.Limited()) {
			m.helpDomain(a)
		}
	}
	if d.when == finishNow {
		l.Finish()
	} else {
		m.core.FinishLater()
	}
}

// handOver makes a node pending, and gives it to the scheme if it was shared.
func (m *Member) handOver(a *alloc.Arena, d disposal, shared bool) {
	l := &m.core.Retired
	class, weight := &a.Fixed, a.Fixed.Size
	if checked || !a.Simple || d.extra > 0 {
		class, weight = measure(a, d)
	}
	if checked {
		class.NoteRetired(d.address)
	}
	m.limitShare += class.LimitShare
	blank := shared && !m.core.Is(handshake.Guarded)
	if blank {
		m.core.OpenBlank()
	}
	if s := l.Stock(); shared && weight == class.Size && s.RunTakes(class) {
		s.Extend(d.address)
	} else {
		n := l.Admit(class, d.address, weight)
		m.domain.keeper.Wake()
		switch {
		case !shared:
			l.Free(n)
		case m.counts.retires:
			m.core.RetireCounted(n)
		default:
			m.keep(n)
		}
	}
	if blank {
		m.core.CloseBlank()
	}
}

// keep gives a node to the scheme. If KeepNext covers that, the next ones may make a run.
func (m *Member) keep(n alloc.Node) {
	inline.Body(func() {
		l, counted := &m.core.Retired, m.domain.plan.Counted
		if counted {
			n.Stash()
		}
		if !l.KeepIfCovered(n) {
			m.hooks.Retire(Node(n))
			return
		}
		// The fast path writes no header, frees nothing that a guard's hook has made ready, and
		// knows no generation but the domain's.
		needsSlowPath := counted || m.core.Is(handshake.SlowGuards|handshake.Finalizing)
		if a := n.Class().Arena; a.Simple && a.Open() && !needsSlowPath {
			l.BeginRun(n)
		}
	})
}

// measure returns a node's class and its weight.
func measure(a *alloc.Arena, d disposal) (class *alloc.Class, weight uint64) {
	class, weight = &a.Fixed, a.Fixed.Size
	if checked {
		a.Census.MustKnow(d.address, "node of another arena")
	}
	if a.Flexible {
		shape := a.ShapeOf(d.address)
		tail := 8*uint64(shape.Links) + uint64(shape.Bytes)
		if class = a.SmallClass(tail); class == nil {
			class = a.ClassOf(d.address)
		}
		weight = class.Size + tail
	}
	if d.extra == askWeight && a.Weigh != nil {
		d.extra = a.Weigh(d.address)
	}
	return class, weight + uint64(min(max(0, d.extra), maxWeight))
}

// helpDomain is the part of a retire that serves the whole domain. It waits for nobody.
func (m *Member) helpDomain(a *alloc.Arena) {
	d := m.domain
	if m.limitShare >= alloc.WorthALease || a.NearLimit() {
		m.endLeases()
	}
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
