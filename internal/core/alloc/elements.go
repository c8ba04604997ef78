package alloc

import (
	"reflect"

	"github.com/reclaim/reclaim/internal/memory/slab"
)

// Elements describes the array that a flexible node has in place of links and bytes.
type Elements struct {
	Type reflect.Type
	// Clear zeroes n of them, with the write barrier that their pointers need.
	Clear func(first, n uintptr)
}

// SetElements is for a new arena whose elements hold Go pointers.
func (a *Arena) SetElements(e Elements) { a.flex.elements = e }

// ElementsAt returns how far the bytes of a flexible node with no links are from its start.
func (a *Arena) ElementsAt() uintptr {
	return a.BytesAt(a.flex.offset+a.flex.shapeAt, 0) - a.flex.offset
}

// withElements returns the type of a node with as many elements as its slot has room for, and
// the function that clears its pointers. A slab of that type shows the collector where they are.
// Neither depends on a node's Shape, which is not there in a free slot.
func (a *Arena) withElements(l slab.Layout) (reflect.Type, func(node uintptr)) {
	at := a.ElementsAt()
	room := (l.Stride - l.Offset - at) / a.flex.elements.Type.Size()
	if room == 0 { // an empty array at the end would make the struct longer
		return a.Type, a.Clear
	}
	whole := reflect.StructOf([]reflect.StructField{
		{Name: "Fixed", Type: a.Type},
		{Name: "Shape", Type: slab.Padding(at - a.Type.Size())},
		{Name: "Elements", Type: reflect.ArrayOf(int(room), a.flex.elements.Type)},
	})
	// The function must not lead to the arena, or a slab's cleanup would keep that alive.
	clearFixed, clearElements := a.Clear, a.flex.elements.Clear
	return whole, func(node uintptr) {
		if clearElements(node+at, room); clearFixed != nil {
			clearFixed(node)
		}
	}
}
