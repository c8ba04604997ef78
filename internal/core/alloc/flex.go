package alloc

import (
	"fmt"
	"math/bits"
	"reflect"
	"unsafe"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/memory/ledger"
	"github.com/reclaim/reclaim/internal/memory/slab"
)

// MaxFlexBytes is the most that a flexible node's links and bytes take together: 1.25 GiB
// on 32-bit platforms, and otherwise 2 GiB.
const MaxFlexBytes = 1<<30 + 1<<28 + bits.UintSize/64*(3<<28)

// Shape says how long a flexible node is. It lies right behind the node's fixed part, and
// is followed by the links, any padding, and the bytes.
type Shape struct{ Links, Bytes uint32 }

// Slots come in steps of 8 bytes up to 256, and then in 16 steps for each doubling. So
// less than a sixteenth of one is unused.
const (
	stepBits   = 4
	smallSlot  = 8 << (stepBits + 1)
	steps      = 1 << stepBits
	smallSlots = smallSlot / 8
	doublings  = 32 - 3 - stepBits - 1
)

// classFor returns the index and the size of the smallest class that has so many bytes.
func classFor(bytes uint64) (index int, size uint64) {
	if bytes <= smallSlot {
		return int((bytes - 1) / 8), (bytes + 7) &^ 7
	}
	shift := (bits.Len64(bytes-1) - stepBits - 1) & 63
	n := (bytes-1)>>shift + 1
	return (shift-3)*steps + int(n) - 1, n << shift
}

type flexClass struct {
	Class
	older *flexClass
}

type doubling [steps]atomicx.Pointer[Class]

type flexClasses struct {
	offset   uintptr // of the node in its slot
	shapeAt  uintptr // from the node
	align    uintptr
	elements Elements // zero unless they hold Go pointers
	// smallBase is what a node with no links and bytes needs, less 1. It is out of
	// reach if there may be padding.
	smallBase uint64
	small     [smallSlots]atomicx.Pointer[Class]
	large     [doublings]atomicx.Pointer[doubling] // each made at first use, so that an arena is small
	newest    atomicx.Pointer[flexClass]           // of a list of them all
}

func newFlexClasses(t reflect.Type, header, align uintptr) *flexClasses {
	f := &flexClasses{offset: header, shapeAt: slab.Align(t.Size(), 8), align: align, smallBase: smallSlot}
	if align == 8 {
		f.smallBase = f.slotFor(0, 0) - 1
	}
	return f
}

// slotFor returns the bytes that a node needs of its slot.
func (f *flexClasses) slotFor(links, bytes uint64) uint64 {
	mask := uint64(f.align - 1)
	return ((uint64(f.offset+f.shapeAt)+8+8*links+mask)&^mask + bytes + mask) &^ mask
}

// possible reports whether a node can have these lengths. A negative one counts as huge.
func possible(links, bytes int) bool {
	return uint(links) <= MaxFlexBytes/8 && uint(bytes) <= MaxFlexBytes-8*uint(links)
}

// Footprint returns the size of a node's slot, or an error if there can be no such node.
func (a *Arena) Footprint(links, bytes int) (int64, error) {
	if !possible(links, bytes) {
		return 0, fmt.Errorf("reclaim: no node can have %d links and %d bytes: neither may be negative, "+
			"and with 8 bytes for a link they may take %d bytes together", links, bytes, int64(MaxFlexBytes))
	}
	_, size := classFor(a.flex.slotFor(uint64(links), uint64(bytes)))
	return int64(size), nil
}

// SmallClass is the part of KnownClass that inlines, for the bytes that a node's links and
// bytes take together. It may fail.
func (a *Arena) SmallClass(tail uint64) *Class {
	if last := a.flex.smallBase + tail; last < smallSlot {
		return a.flex.small[last/8].Load()
	}
	return nil
}

// ShapeOf returns the lengths of a flexible node.
func (a *Arena) ShapeOf(node uintptr) Shape {
	node += a.flex.shapeAt
	return **(**Shape)(unsafe.Pointer(&node))
}

// KnownClass returns the class for a node if the arena has it already, or else nil.
func (a *Arena) KnownClass(links, bytes int) *Class {
	if !possible(links, bytes) {
		return nil
	}
	index, _ := classFor(a.flex.slotFor(uint64(links), uint64(bytes)))
	if place := a.flex.placeOf(index); place != nil {
		return place.Load()
	}
	return nil
}

// placeOf returns where the class with an index is kept, or nil if there is no such place yet.
func (f *flexClasses) placeOf(index int) *atomicx.Pointer[Class] {
	if index < smallSlots {
		return &f.small[index]
	}
	if d := f.large[(index-smallSlots)/steps].Load(); d != nil {
		return &d[index%steps]
	}
	return nil
}

// AddClass makes the class whose slots have a size from Footprint.
func (a *Arena) AddClass(size int64) *Class {
	f, c := a.flex, new(flexClass)
	c.init(a, slab.Layout{Node: a.Type, Offset: f.offset, Stride: uintptr(size), Align: f.align}, &a.registry.flexMade, flexCacheBytes)
	// Into the list first, so that no class is ever in use and not listed. One that
	// loses the race stays there, empty.
	for c.older = f.newest.Load(); !f.newest.CompareAndSwap(c.older, c); {
		c.older = f.newest.Load()
	}
	index, _ := classFor(uint64(size))
	if f.placeOf(index) == nil {
		f.large[(index-smallSlots)/steps].CompareAndSwap(nil, new(doubling))
	}
	f.placeOf(index).CompareAndSwap(nil, &c.Class)
	return f.placeOf(index).Load()
}

// ClassOf returns the class of a flexible node.
func (a *Arena) ClassOf(node uintptr) *Class {
	if ledger.Enabled { // the shape of a freed node is poison
		for c := range a.classes {
			if c.pool.Contains(node) {
				c.Ledger.MustBeLive(node)
			}
		}
	}
	shape := a.ShapeOf(node)
	c := a.KnownClass(int(shape.Links), int(shape.Bytes))
	if c == nil {
		panic("reclaim: a node of another arena was retired or freed")
	}
	return c
}

// BytesAt returns where the bytes begin of the node whose Shape is at the given address.
func (a *Arena) BytesAt(shape uintptr, links uint32) uintptr {
	return (shape + 8*uintptr(links) + 8 + a.alignMask) &^ a.alignMask
}

// BytesOf returns those bytes. An empty slice does not point past the slot.
func (a *Arena) BytesOf(shape uintptr) []byte {
	n := **(**Shape)(unsafe.Pointer(&shape))
	if n.Bytes != 0 {
		shape = a.BytesAt(shape, n.Links)
	}
	return unsafe.Slice(*(**byte)(unsafe.Pointer(&shape)), n.Bytes)
}

// PlanCompaction chooses the slabs to empty in all classes, and returns their memory.
func (a *Arena) PlanCompaction() (bytes int64) {
	for c := range a.classes {
		bytes += c.pool.PlanCompaction()
	}
	return bytes
}

// TakeInstead returns the slot that the plan moves a node to, or 0 if the node stays. It
// passes the caches by, since those fill up with the very slots that are being left.
func (a *Arena) TakeInstead(node uintptr) uintptr {
	shape := a.ShapeOf(node) // ClassOf would refuse a node that is guarded and retired
	if c := a.KnownClass(int(shape.Links), int(shape.Bytes)); c != nil {
		return c.pool.TakeInstead(node)
	}
	return 0
}
