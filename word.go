package reclaim

import (
	"unsafe"

	"github.com/reclaim/reclaim/internal/atomicx"
)

// Word is an atomic uint64 that the checked build and the schedule explorer can see. They
// treat it as they do a [ConcurrentPtr]: any use of a Word in a freed node is reported, and
// the explorer may switch threads before and after each operation. In other builds it costs
// what a sync/atomic.Uint64 costs. The zero value is 0. It must not be copied once shared.
type Word struct{ word atomicx.Uint64 }

// Load returns the value.
func (w *Word) Load() uint64 {
	if checked {
		return checkedWord{Uint64: &w.word}.load()
	}
	return w.word.Load()
}

// Store sets the value.
func (w *Word) Store(v uint64) {
	if checked {
		checkedWord{Uint64: &w.word}.swap(v)
		return
	}
	w.word.Store(v)
}

// StoreRelease sets the value more cheaply than Store, and promises less:
// whoever loads v sees all that the caller did before, but the caller's later
// loads may take effect first. It suits the end of a protection, not the start.
func (w *Word) StoreRelease(v uint64) {
	if checked {
		checkedWord{Uint64: &w.word}.storeRelease(v)
		return
	}
	// On amd64 this is a plain store, and the compiler drops one that a later one
	// overwrites, unless an atomic operation comes in between.
	w.word.Peek()
	w.word.StoreRelease(v)
}

// Add adds delta and returns the new value.
func (w *Word) Add(delta uint64) uint64 {
	if checked {
		return checkedWord{Uint64: &w.word}.add(delta)
	}
	return w.word.Add(delta)
}

// Swap sets the value and returns the old one.
func (w *Word) Swap(v uint64) uint64 {
	if checked {
		return checkedWord{Uint64: &w.word}.swap(v)
	}
	return w.word.Swap(v)
}

// CompareAndSwap sets the value to v if it is old, and reports whether it did.
func (w *Word) CompareAndSwap(old, v uint64) bool {
	if checked {
		return checkedWord{Uint64: &w.word}.compareAndSwap(old, v)
	}
	return w.word.CompareAndSwap(old, v)
}

// inner returns the word's only field, or nil for a nil word.
func (w *Word) inner() *atomicx.Uint64 { return (*atomicx.Uint64)(unsafe.Pointer(w)) }
