// Package slab carves slots of one size out of large blocks of memory.
//
// A slab knows its free slots by a bitmap, so no link is kept in a node, nothing
// can suffer from ABA, and free pages are easy to spot and give back. Slots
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

// AddressOf drops the mark of a marked pointer.
func AddressOf(word uint64) uintptr { return uintptr(word & (1<<AddressBits - 1)) }

// Align rounds n up to a multiple of a power of two.
func Align(n, to uintptr) uintptr { return (n + to - 1) &^ (to - 1) }

// Layout describes the slots of a Pool.
type Layout struct {
	// Node is the type of what lies at Offset in each slot. The rest of the slot has no
	// Go pointers.
	Node   reflect.Type
	Offset uintptr
	// Stride is the size of a slot. Each starts at a multiple of Align.
	Stride, Align uintptr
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
