// Package atomicx holds every atomic operation, fence and wait of the library.
// Under the build tag reclaimsim each is a scheduling point of the explorer;
// without it the branches on sim.Enabled compile to nothing.
package atomicx

import (
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/cpu"

	"github.com/reclaim/reclaim/internal/base/sim"
)

// Pad keeps the fields on either side of it on different cache lines.
type Pad = cpu.CacheLinePad

// CacheLine is the size of a Pad.
const CacheLine = unsafe.Sizeof(Pad{})

// Uint64 is a shared word. Its operations are sequentially consistent unless
// they say otherwise.
type Uint64 struct {
	_ [0]atomic.Uint64 // aligns v on 32-bit platforms, and makes vet refuse copies
	v uint64
}

// Load returns the value.
func (w *Uint64) Load() uint64 {
	if sim.Enabled {
		sim.Read("load")
		return sim.View(&w.v)
	}
	return atomic.LoadUint64(&w.v)
}

// Store sets the value.
func (w *Uint64) Store(v uint64) {
	if sim.Enabled {
		sim.Write("store", w)
	}
	atomic.StoreUint64(&w.v, v)
}

// Add adds delta and returns the new value.
func (w *Uint64) Add(delta uint64) uint64 {
	if sim.Enabled {
		sim.Write("add", w)
	}
	return atomic.AddUint64(&w.v, delta)
}

// Sub subtracts delta and returns the new value.
func (w *Uint64) Sub(delta uint64) uint64 { return w.Add(-delta) }

// Or sets the given bits.
func (w *Uint64) Or(bits uint64) {
	if sim.Enabled {
		sim.Write("or", w)
	}
	atomic.OrUint64(&w.v, bits)
}

// AndNot clears the given bits.
func (w *Uint64) AndNot(bits uint64) {
	if sim.Enabled {
		sim.Write("and", w)
	}
	atomic.AndUint64(&w.v, ^bits)
}

// Swap sets the value and returns the old one.
func (w *Uint64) Swap(v uint64) uint64 {
	if sim.Enabled {
		sim.Write("swap", w)
	}
	return atomic.SwapUint64(&w.v, v)
}

// CompareAndSwap sets the value to v if it is old, and reports whether it did.
func (w *Uint64) CompareAndSwap(old, v uint64) bool {
	if sim.Enabled {
		sim.Write("compare-and-swap", w)
	}
	return atomic.CompareAndSwapUint64(&w.v, old, v)
}

// StoreRelease sets the value. Whoever loads it also sees all that the caller
// did before, but the caller's later loads may overtake it.
func (w *Uint64) StoreRelease(v uint64) {
	if sim.Enabled {
		sim.Delay(&w.v, v)
	} else if orderedStores {
		w.v = v
	} else {
		atomic.StoreUint64(&w.v, v)
	}
}

// StoreFenced is Store if fenced is set, and StoreRelease otherwise.
func (w *Uint64) StoreFenced(v uint64, fenced bool) {
	if sim.Enabled && !fenced {
		sim.Delay(&w.v, v)
	} else if orderedStores && !fenced {
		w.v = v
	} else {
		w.Store(v)
	}
}

// Own returns the value of a word that nobody but the caller is changing.
func (w *Uint64) Own() uint64 {
	if sim.Enabled {
		return sim.View(&w.v)
	}
	if Race {
		// The race detector counts another's failed CAS as a write.
		return atomic.LoadUint64(&w.v)
	}
	return w.v
}

// Peek is a Load for checks, which the explorer does not schedule.
func (w *Uint64) Peek() uint64 { return atomic.LoadUint64(&w.v) }

// Init sets a word that nobody else can reach yet.
func (w *Uint64) Init(v uint64) { w.v = v }

// Pointer is a shared Go pointer.
type Pointer[T any] struct{ p atomic.Pointer[T] }

// Load returns the pointer.
func (p *Pointer[T]) Load() *T {
	if sim.Enabled {
		sim.Read("load")
		sim.Touch(p, false)
	}
	return p.p.Load()
}

// Store sets the pointer.
func (p *Pointer[T]) Store(v *T) {
	if sim.Enabled {
		sim.Write("store", p)
	}
	p.p.Store(v)
}

// Swap sets the pointer and returns the old one.
func (p *Pointer[T]) Swap(v *T) *T {
	if sim.Enabled {
		sim.Write("swap", p)
	}
	return p.p.Swap(v)
}

// CompareAndSwap sets the pointer to v if it is old, and reports whether it did.
func (p *Pointer[T]) CompareAndSwap(old, v *T) bool {
	if sim.Enabled {
		sim.Write("compare-and-swap", p)
	}
	return p.p.CompareAndSwap(old, v)
}
