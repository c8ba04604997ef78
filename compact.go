package reclaim

import (
	"unsafe"

	"github.com/reclaim/reclaim/internal/alloc"
	"github.com/reclaim/reclaim/internal/slab"
)

// PlanCompaction is for a structure whose nodes can move, once scattered survivors of one
// size keep pages from serving another. It chooses slabs whose nodes would fit in the free
// slots of the rest, and returns about how many bytes they hold. To free those, offer each
// node to [FlexArena.NewReplacement]. It takes time in proportion to the slabs.
func (a *FlexArena[T]) PlanCompaction() int64 { return a.arena.core.PlanCompaction() }

// NewReplacement returns a zeroed node with the lengths of p, if the last plan would have p
// move and a slot is free for it, and otherwise nil. The caller guards or owns p. It copies
// p, links the copy in its place, and retires p. NewReplacement never adds to the arena's
// memory, and so works at its limit. It ignores the mark, and returns nil for nil.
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
