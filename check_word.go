package reclaim

import (
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/sim"
	"github.com/reclaim/reclaim/internal/memory/ledger"
	"github.com/reclaim/reclaim/internal/memory/slab"
)

// A checkedWord is a Word or a ConcurrentPtr as the checked build uses it. Each operation
// checks the value that it found, which is poison in a freed node, and then lets the explorer
// switch threads. It does not look at the word again after a write, which may be the very one
// that lets another goroutine free the node.
type checkedWord struct {
	*atomicx.Uint64
	link bool // WithStrictGuards follows the values
}

func (w checkedWord) mustNotBeFreed(found uint64) { ledger.CheckWord(slab.Address(w.Uint64), found) }

func (w checkedWord) load() uint64 {
	found := w.Load()
	if w.mustNotBeFreed(found); w.link {
		ledger.Loaded(found, w.Uint64)
	}
	sim.After()
	return found
}

// replaced ends an operation that has overwritten found.
func (w checkedWord) replaced(found uint64) {
	if w.mustNotBeFreed(found); w.link {
		ledger.Unlinked(found)
	}
	sim.After()
}

func (w checkedWord) swap(v uint64) uint64 {
	found := w.Swap(v)
	w.replaced(found)
	return found
}

func (w checkedWord) add(delta uint64) uint64 {
	sum := w.Add(delta)
	w.replaced(sum - delta)
	return sum
}

func (w checkedWord) compareAndSwap(old, v uint64) bool {
	if w.CompareAndSwap(old, v) {
		w.replaced(old)
		return true
	}
	w.mustNotBeFreed(w.Peek())
	sim.After()
	return false
}

func (w checkedWord) storeRelease(v uint64) {
	found := w.Peek()
	if w.StoreRelease(v); sim.Active() {
		found = w.Peek() // others may have run, and our store is still in its buffer
	}
	w.replaced(found)
}
