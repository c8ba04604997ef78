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

// This file retires a node of any type. Package retire then finalizes the node, and package alloc
// recycles its slot.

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
// node to the member's open run, if that is of the same arena. A function for each of its tests
// would cost more than the test.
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
		s := m.core.Retired.Stock()
		if s.RunTakes(&a.Fixed) {
			if checked {
				defer m.leave()
				a.Census.MustKnow(address, "node of another arena")
				a.Fixed.NoteRetired(address)
			}
			s.Extend(address)
			w.StoreRelease(after)
			return
		}
		// The Retire hook needs a guard open, and a weight function may panic.
		if (after&handshake.Guarded != 0 || s.Covers()) && a.Weigh == nil && a.OpenIn(&m.domain.arenas) {
			w.StoreRelease(after | handshake.Working)
			m.retireAlone(a, address, when)
			return
		}
		m.leave()
	}
slowly:
	m.dispose(a, disposal{address: slab.AddressOf(word), extra: askWeight, when: when})
}

// retireAlone is the rest of a retire that joins no run, and needs nothing else of dispose.
func (m *Member) retireAlone(a *alloc.Arena, address uintptr, when finish) {
	if checked {
		defer m.leave()
		a.Census.MustKnow(address, "node of another arena")
	}
	if !m.counts.retires || !member.Uncounted(address) || !m.core.Retired.FreeAtOnce(a, address) {
		class, weight := measure(a, address)
		if checked {
			class.NoteRetired(address)
		}
		m.keep(m.admit(class, address, weight))
	}
	m.leave()
	m.helpIfDue(a)
	m.finish(when)
}

// dispose is the slow path of a retire, for anything that a user passes for a handle.
func (m *Member) dispose(a *alloc.Arena, d disposal) {
	m.inner().MustServe(a)
	if d.address == 0 && a.Open() {
		m.core.Quiesce()
		m.finish(d.when) // a guard with no target may still have had a count
		return
	}
	if checked || a.Weigh != nil {
		defer m.leave() // in case a check or the weight function panics
	}
	l := &m.core.Retired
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
	m.leave()
	if shared {
		m.helpIfDue(a)
	}
	m.finish(d.when)
}

// handOver makes a node pending, and gives it to the scheme if it was shared.
func (m *Member) handOver(a *alloc.Arena, d disposal, shared bool) {
	if checked {
		a.Census.MustKnow(d.address, "node of another arena") // before anything reads it
	}
	class, weight := measure(a, d.address)
	if d.extra == askWeight && a.Weigh != nil {
		d.extra = a.Weigh(d.address)
	}
	weight += uint64(min(max(0, d.extra), maxWeight))
	if checked {
		class.NoteRetired(d.address)
	}
	blank := shared && !m.core.Is(handshake.Guarded)
	if blank {
		m.core.OpenBlank()
	}
	if s := m.core.Retired.Stock(); shared && weight == class.Size && s.RunTakes(class) {
		s.Extend(d.address)
	} else if n := m.admit(class, d.address, weight); shared {
		m.keep(n)
	} else {
		m.core.Retired.Free(n)
	}
	if blank {
		m.core.CloseBlank()
	}
}

func (m *Member) admit(class *alloc.Class, address uintptr, weight uint64) (n alloc.Node) {
	inline.Body(func() {
		n = m.core.Retired.Admit(class, address, weight)
		m.limitShare += class.LimitShare
		m.domain.keeper.Wake()
	})
	return
}

// keep gives a node to the scheme. If KeepNext covers that, the next ones may make a run.
func (m *Member) keep(n alloc.Node) {
	inline.Body(func() {
		if m.counts.retires {
			m.core.RetireCounted(n)
			return
		}
		if m.domain.plan.Counted {
			n.Stash()
		}
		if !m.core.Retired.KeepIfCovered(n) {
			m.hooks.Retire(Node(n))
		} else if n.Class().Simple {
			m.beginRun(n)
		}
	})
}

// beginRun opens a run behind a node, unless the next retires need what the fast path lacks. That
// writes no header, frees nothing that a guard's hook has made ready, knows no generation but the
// node's, and ends no lease.
func (m *Member) beginRun(leader alloc.Node) {
	class, most := leader.Class(), retire.MaxKept
	if a := class.Arena; m.domain.plan.Counted || m.core.Is(handshake.SlowGuards|handshake.Finalizing) || !a.Open() || a.NearLimit() {
		return
	}
	if class.LimitShare != 0 {
		most = int(min(retire.MaxKept, (alloc.WorthALease-min(m.limitShare, alloc.WorthALease))/class.LimitShare))
	}
	m.limitShare += class.LimitShare * uint64(m.core.Retired.BeginRun(leader, most))
}

func (m *Member) finish(when finish) {
	inline.Body(func() {
		if when == finishNow {
			m.core.Retired.Finish()
		} else {
			m.core.FinishLater()
		}
	})
}

// measure returns a node's class and its size.
func measure(a *alloc.Arena, address uintptr) (class *alloc.Class, size uint64) {
	inline.Body(func() {
		class, size = &a.Fixed, a.Fixed.Size
		if !a.Flexible {
			return
		}
		shape := a.ShapeOf(address)
		tail := 8*uint64(shape.Links) + uint64(shape.Bytes)
		if class = a.SmallClass(tail); class == nil {
			class = a.ClassOf(address)
		}
		size = class.Size + tail
	})
	return
}
