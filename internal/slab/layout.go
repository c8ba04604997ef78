// Package slab carves nodes of one type out of large blocks of memory.
//
// A slab knows its free slots by a bitmap, so no link is kept in a node, nothing
// can suffer from ABA, and an empty slab is easy to spot and give back. Slots
// are named by the address of their node.
package slab

import (
	"fmt"
	"math/bits"
	"reflect"
	"unsafe"

	"github.com/reclaim/reclaim/internal/atomicx"
)

// AddressBits is how many bits of a marked pointer hold the address.
const AddressBits = 48

// At turns the address of a node, or of a word of its header, into a pointer.
// It is sound while the node's Pool holds the slab.
func At[T any](address uintptr) *T { return *(**T)(unsafe.Pointer(&address)) }

// Zero clears a node, with the write barrier that its pointers need.
func Zero[T any](address uintptr) {
	if p := At[T](address); bits.UintSize == 32 || unsafe.Sizeof(*p) > 256 {
		// A variable would be allocated if it is large, or on 32-bit platforms
		// has a 64-bit atomic in it.
		clear(unsafe.Slice(p, 1))
	} else {
		var zero T
		*p = zero
	}
}

// Address is the inverse of At, for memory that is on the heap and kept alive.
func Address[T any](p *T) uintptr { return uintptr(unsafe.Pointer(p)) }

// Header returns the i-th word before a node, counting from 0.
func Header(node uintptr, i int) *atomicx.Uint64 {
	return At[atomicx.Uint64](node - 8*uintptr(i+1))
}

// Layout describes the slots of a Pool.
type Layout struct {
	Stride uintptr // from one slot to the next
	offset uintptr // of the node in its slot
	// allocate makes n slots on the heap, typed so that the collector finds
	// the pointers in them, and does not look if there are none.
	allocate func(n int) unsafe.Pointer
}

type slot[H, T any] struct {
	_    H
	node T
}

// LayoutOf returns the layout of nodes of type T behind so many header words.
func LayoutOf[T any](headerWords int) Layout {
	if reflect.TypeFor[T]().Size() == 0 {
		headerWords = max(headerWords, 1) // so that each node has its own address
	}
	switch headerWords {
	case 0:
		return layoutOf[struct{}, T]()
	case 1:
		return layoutOf[[1]atomicx.Uint64, T]()
	case 2:
		return layoutOf[[2]atomicx.Uint64, T]()
	case 3:
		return layoutOf[[3]atomicx.Uint64, T]()
	default:
		return layoutOf[[4]atomicx.Uint64, T]()
	}
}

func layoutOf[H, T any]() Layout {
	t := reflect.TypeFor[slot[H, T]]()
	return Layout{t.Size(), t.Field(1).Offset, func(n int) unsafe.Pointer {
		return unsafe.Pointer(unsafe.SliceData(make([]slot[H, T], n)))
	}}
}

// FindPointer describes the first part of t that holds a Go pointer, by its
// path from name. It returns "" if t has none.
func FindPointer(t reflect.Type, name string) string {
	switch t.Kind() {
	case reflect.Array:
		if t.Len() == 0 {
			return ""
		}
		return FindPointer(t.Elem(), name+"[0]")
	case reflect.Struct:
		for f := range t.Fields() {
			if found := FindPointer(f.Type, name+"."+f.Name); found != "" {
				return found
			}
		}
		return ""
	case reflect.Pointer, reflect.UnsafePointer, reflect.String, reflect.Slice,
		reflect.Map, reflect.Chan, reflect.Func, reflect.Interface:
		return fmt.Sprintf("%s (%v)", name, t)
	default:
		return ""
	}
}
