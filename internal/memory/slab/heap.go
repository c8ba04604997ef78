package slab

import (
	"math/bits"
	"reflect"
	"runtime"
	"sync/atomic"
	"unsafe"

	"github.com/reclaim/reclaim/internal/memory/pages"
)

// What the Go heap does today. Were it to change, aligned slabs would cost more tries, and be
// aligned all the same.
const (
	// An object above largeObject starts at a multiple of heapPage.
	largeObject = 32 << 10
	heapPage    = 8 << 10
	// A smaller one of a power of two from minObject on starts at a multiple of that, but above
	// maxBareObject the heap puts a header first if it has pointers.
	minObject     = 64
	maxBareObject = bits.UintSize * bits.UintSize / 8
	objectHeader  = 8
)

// allocate makes slots on the heap, typed so that the collector finds the pointers in
// them, and does not look if there are none. Aligning them at most doubles their memory.
func (l Layout) allocate(slots int) []byte {
	size := uintptr(slots) * l.Stride
	if FindPointer(l.Node, "") == "" {
		words := make([]atomic.Uint64, (size+max(l.Align, 8)-1)/8)
		start := unsafe.Pointer(&words[0])
		return unsafe.Slice((*byte)(unsafe.Add(start, -uintptr(start)&(l.Align-1))), size) // within words
	}
	slot := padded(l.Offset, l.Node, l.Stride)
	if l.Align <= 8 || l.Align <= heapPage && size > largeObject {
		if start := reflect.MakeSlice(reflect.SliceOf(slot), slots, slots).UnsafePointer(); uintptr(start)%l.Align == 0 {
			return unsafe.Slice((*byte)(start), size)
		}
	}
	return allocateAligned(reflect.ArrayOf(slots, slot), l.Align)
}

// allocateAligned makes a value with pointers at a multiple of align, which divides its size.
//
// The type says where the pointers are, so the padding before them must be chosen before the
// address is known. Objects of the size chosen here follow each other at multiples of align, so the
// padding that one lacked is nearly always right for the next.
func allocateAligned(t reflect.Type, align uintptr) []byte {
	size, before := t.Size()+align, uintptr(0)
	if size <= largeObject {
		if size = max(minObject, uintptr(1)<<bits.Len(uint(size-1))); size > maxBareObject {
			before = align - objectHeader
		}
	}
	var misses []unsafe.Pointer // kept, so that the heap cannot offer the same places for ever
	for try := 1; ; try++ {
		object := reflect.New(padded(before, t, size-objectHeader)).UnsafePointer()
		lacking := -uintptr(object) & (align - 1)
		if lacking == before {
			runtime.KeepAlive(misses)
			return unsafe.Slice((*byte)(unsafe.Add(object, before)), t.Size()) // the value in the object
		}
		pages.Discard(unsafe.Slice((*byte)(object), size-objectHeader)) // all of it, and all zeros
		misses = append(misses, object)
		if try&(try-1) == 0 { // ever more rarely, or a cycle of addresses could stay one step ahead
			before = lacking
		}
	}
}

// padded returns a type of the given size that has a t at an offset, and no other pointers.
func padded(offset uintptr, t reflect.Type, size uintptr) reflect.Type {
	fields := []reflect.StructField{{Name: "Head", Type: Padding(offset)}, {Name: "Value", Type: t}}
	if tail := size - offset - t.Size(); tail > 0 {
		fields = append(fields, reflect.StructField{Name: "Tail", Type: Padding(tail)})
	}
	return reflect.StructOf(fields)
}

// Padding returns a type of so many bytes, with no pointers.
func Padding(bytes uintptr) reflect.Type { return reflect.ArrayOf(int(bytes), reflect.TypeFor[byte]()) }
