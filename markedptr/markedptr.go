// Package markedptr provides a pointer and 16 mark bits in one 64-bit word.
//
// The word hides its address from the garbage collector. That keeps slabs of
// linked nodes free of Go pointers, and lets a compare-and-swap skip the write
// barrier. It rests on two assumptions, which arenas check as they hand out
// memory: Go does not move heap objects, and a slab's addresses fit in 48 bits.
//
// Only an arena of package reclaim makes a non-nil [Ptr]. There is no
// conversion from a *T, which could be the address of a stack that moves.
package markedptr

import "unsafe"

const (
	addressBits = 48
	addressMask = 1<<addressBits - 1
)

// loadedMask is a variable because the compiler makes no conditional move of a load.
var loadedMask uint64 = addressMask

// Ptr is the address of a node of type T together with a mark. The zero Ptr is
// nil with mark 0. Two Ptrs are == when both address and mark are equal.
//
// A Ptr keeps nothing alive and protects nothing.
type Ptr[T any] struct {
	_    [0]*T // forbids conversion to a Ptr of another node type
	word uint64
}

// Get returns the node, or nil. It ignores the mark. The caller must hold a
// guard on the node, or be the only one who can reach it. The result does not
// keep the node's arena from the collector: a caller that holds no handle sees to
// that with [runtime.KeepAlive].
func (p Ptr[T]) Get() *T {
	// A branch rather than a mask, which would lengthen every step of a walk
	// through a list. Where the caller has tested Mark, it compiles to nothing.
	if uint16(p.word>>addressBits) != 0 {
		p.word &= loadedMask
	}
	address := uintptr(p.word)
	if checked {
		checkGuarded(address)
	}
	// The node's slab is held by its domain and never moves, so the address
	// is a valid pointer. Reinterpreting the variable, unlike arithmetic on
	// nil, does not make the compiler assume that the result is non-nil.
	return *(**T)(unsafe.Pointer(&address))
}

// GetOwned is Get for a shared node that needs no guard, because nobody but the caller can
// retire it just now. The caller may be a structure's only writer, the winner of an index,
// or a Close that runs after the last user.
//
// It costs no more than Get. The analyzer and reclaim.WithStrictGuards take the caller's word
// for it, and the checked build and the explorer still report a node that is freed.
func (p Ptr[T]) GetOwned() *T {
	address := uintptr(p.word & addressMask)
	if checked {
		checkOwned(address)
	}
	return *(**T)(unsafe.Pointer(&address))
}

// IsNil reports whether p points to no node. It ignores the mark.
func (p Ptr[T]) IsNil() bool { return p.word&addressMask == 0 }

// Mark returns the mark.
func (p Ptr[T]) Mark() uint16 { return uint16(p.word >> addressBits) }

// WithMark returns p with its mark replaced. Nil can carry a mark too.
func (p Ptr[T]) WithMark(mark uint16) Ptr[T] {
	return Ptr[T]{word: p.word&addressMask | uint64(mark)<<addressBits}
}
