package reclaim

import (
	"unsafe"

	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/core/member"
)

// CountingHooks returns the hooks Protect, Retire and Collect of a scheme that counts the guards
// of each node in its [Node.Header], and frees a retired node with its last guard. The plan must
// be Counted and protect [ByCall].
//
// If Join returns Protect or Retire as it got them here, the domain does their work in line, with
// no call for each node. A scheme may also wrap them in hooks of its own.
func (m *Member) CountingHooks() Hooks {
	if plan := &m.domain.plan; !plan.Counted || plan.Protection != ByCall {
		plan.refuse("asks for CountingHooks, and is not Counted or does not protect ByCall")
	}
	m.counts.protect = func(next, prev Node) {
		if next.Address() != 0 {
			member.CountIn(next.Address())
		}
		if prev.Address() != 0 {
			m.core.CountOut(prev.Address())
		}
	}
	m.counts.retire = func(n Node) { m.core.RetireCounted(alloc.Node(n)) }
	return Hooks{Protect: m.counts.protect, Retire: m.counts.retire, Collect: m.blameCounts}
}

// counting is what CountingHooks gave a member's scheme, and which of it came back unchanged.
type counting struct {
	protects, retires bool
	protect           func(next, prev Node)
	retire            func(n Node)
}

func (c *counting) recognise(h *Hooks) {
	c.protects = c.protect != nil && sameClosure(c.protect, h.Protect)
	c.retires = c.retire != nil && sameClosure(c.retire, h.Retire)
}

// sameClosure compares two values of a function type, each of which is one pointer.
func sameClosure[F func(next, prev Node) | func(n Node)](a, b F) bool {
	return *(*unsafe.Pointer)(unsafe.Pointer(&a)) == *(*unsafe.Pointer)(unsafe.Pointer(&b))
}

// blameCounts is all there is to collecting, since no node waits for anything but a guard.
func (m *Member) blameCounts() {
	for other := m.First(); other != nil; other = other.Next() {
		for address := range other.core.Addresses {
			if token, waits := member.Waiting(address); waits {
				m.Blame(other, token)
			}
		}
	}
}
