package reclaim

import (
	"unsafe"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/markedptr"
)

// MarkedPtr is a pointer to a node and a 16-bit mark, in one comparable word.
// The zero value is nil. It keeps nothing alive, so a structure must keep its
// [Arena]; and it protects nothing, which is the work of a [GuardPtr]. Its methods
// are Get, GetOwned, IsNil, Mark and WithMark; see [markedptr.Ptr]. Call Get on a node
// that a guard holds, or that nobody else can reach, and GetOwned on a shared node that
// nobody else can retire.
//
// Even the *T from Get does not keep the node's memory from the collector. A handle or
// a guard that is released later does. Code that reads nodes with neither must end with
// [runtime.KeepAlive] of the structure or its arena, unless the domain is closed later.
type MarkedPtr[T any] = markedptr.Ptr[T]

// A MarkedPtr is exactly one uint64, which these two reinterpret. They are the
// only way to make one from an address. Functions that must inline spell the
// conversions out, since a generic call would use up their budget.

func toWord[T any](p MarkedPtr[T]) uint64 { return *(*uint64)(unsafe.Pointer(&p)) }

func fromWord[T any](word uint64) MarkedPtr[T] { return *(*MarkedPtr[T])(unsafe.Pointer(&word)) }

// ConcurrentPtr is a [MarkedPtr] that many goroutines read and write: a root of
// a structure, or a link in a node. The zero value is nil. All methods but Init
// are atomic and sequentially consistent. It must not be copied once shared.
//
// To touch a link in a node, the caller must hold a guard on that node, or own it.
type ConcurrentPtr[T any] struct {
	_    [0]*T
	word atomicx.Uint64
}

// Load returns the link's value. Its target is not protected: compare it or
// store it, but use [GuardPtr.Acquire] to look inside.
func (p *ConcurrentPtr[T]) Load() MarkedPtr[T] {
	if checked {
		return fromWord[T](checkedWord{&p.word, true}.load())
	}
	word := p.word.Load()
	return *(*MarkedPtr[T])(unsafe.Pointer(&word))
}

// Store sets the link.
func (p *ConcurrentPtr[T]) Store(v MarkedPtr[T]) {
	if checked {
		checkedWord{&p.word, true}.swap(toWord(v))
		return
	}
	p.word.Store(*(*uint64)(unsafe.Pointer(&v)))
}

// Swap sets the link and returns its old value.
func (p *ConcurrentPtr[T]) Swap(v MarkedPtr[T]) MarkedPtr[T] {
	if checked {
		return fromWord[T](checkedWord{&p.word, true}.swap(toWord(v)))
	}
	word := p.word.Swap(*(*uint64)(unsafe.Pointer(&v)))
	return *(*MarkedPtr[T])(unsafe.Pointer(&word))
}

// CompareAndSwap sets the link to v if it equals old, mark included, and reports
// whether it did. While the caller guards old, old cannot be a reused node.
func (p *ConcurrentPtr[T]) CompareAndSwap(old, v MarkedPtr[T]) (swapped bool) {
	if checked {
		return checkedWord{&p.word, true}.compareAndSwap(toWord(old), toWord(v))
	}
	return p.word.CompareAndSwap(*(*uint64)(unsafe.Pointer(&old)), *(*uint64)(unsafe.Pointer(&v)))
}

// Init sets the link with a plain store. No other goroutine may be able to reach
// the link yet.
func (p *ConcurrentPtr[T]) Init(v MarkedPtr[T]) {
	if checked {
		checkedWord{Uint64: &p.word}.mustNotBeFreed(p.word.Peek())
	}
	p.word.Init(*(*uint64)(unsafe.Pointer(&v)))
}
