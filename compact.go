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
	core := &a.arena.core
	if !core.admits(h) {
		core.refuse(h, false)
	}
	if p.IsNil() {
		return MarkedPtr[T]{}
	}
	old := slab.AddressOf(toWord(p))
	address := core.TakeInstead(old)
	if address == 0 {
		return MarkedPtr[T]{}
	}
	if checked {
		core.Census.Born(address)
	}
	h.member().born(core, address)
	slab.Zero[T](address)
	shapeAt := slab.Align(unsafe.Sizeof(*slab.At[T](0)), 8)
	*slab.At[alloc.Shape](address + shapeAt) = *slab.At[alloc.Shape](old + shapeAt)
	fresh := fromWord[T](uint64(address))
	clear(a.Links(fresh))
	clear(a.Bytes(fresh))
	return fresh
}
