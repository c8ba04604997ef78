package reclaim

import (
	"unsafe"

	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/memory/slab"
)

// PlanCompaction prepares to move scattered nodes together. After most nodes of one size
// are freed, the few that remain can keep many pages in use, which nodes of other sizes
// then lack. A structure that can replace a node by a copy can win those pages back.
//
// PlanCompaction chooses slabs whose nodes would fit into the free slots of the other
// slabs, and returns about how many bytes the chosen slabs take. It moves nothing itself.
// To empty those slabs, pass each node of the structure to [FlexArena.NewReplacement].
// PlanCompaction takes time in proportion to the number of slabs.
func (a *FlexArena[T]) PlanCompaction() int64 { return a.arena.core.PlanCompaction() }

// NewReplacement returns a zeroed node with as many links and bytes as p, if p lies in a
// slab that the last [FlexArena.PlanCompaction] chose and another slab has a free slot.
// Otherwise it returns nil, and p stays where it is. The caller must guard p, or be the
// only one who can retire it. Given a new node, the caller copies p into it, links it in
// place of p, and retires p.
//
// NewReplacement never adds to the arena's memory, and so works in an arena that is at its
// limit. It ignores the mark of p, and returns nil if p is nil.
func (a *FlexArena[T]) NewReplacement(h *Handle, p MarkedPtr[T]) MarkedPtr[T] {
	if checked {
		defer h.enter().leave()
	}
	core, m, old := &a.arena.core, h.member(), slab.AddressOf(toWord(p))
	address := m.allocateInstead(core, old)
	if address == 0 {
		return MarkedPtr[T]{}
	}
	slab.Zero[T](address)
	shapeAt := slab.Align(unsafe.Sizeof(*slab.At[T](0)), 8)
	*slab.At[alloc.Shape](address + shapeAt) = *slab.At[alloc.Shape](old + shapeAt)
	clear(a.LinksOf(slab.At[T](address)))
	clear(a.BytesOf(slab.At[T](address)))
	m.born(core, address)
	return fromWord[T](uint64(address))
}

// allocateInstead is allocate for the slot that old is to move to, if there is one.
func (m *Member) allocateInstead(a *arena, old uintptr) (address uintptr) {
	m.inner().MustServe(&a.Arena)
	s := m.enter(a)
	if old != 0 {
		address = a.TakeInstead(old)
	}
	if address == 0 {
		m.leave()
	} else {
		s.Caches.CountUncached()
	}
	return address
}
