package atomicx

import (
	"runtime"
	"sync/atomic"

	"github.com/reclaim/reclaim/internal/base/sim"
)

// This file is the cheap side of the asymmetric fence. Where stores are ordered, its loads and
// stores are plain ones, which the compiler keeps in order and can fold into other instructions.
// Some functions do several, because each inlined call costs an instruction of its own.

const plain = orderedStores && !sim.Enabled

// TotalStoreOrder says that the processor keeps loads in their order, and stores in theirs.
const TotalStoreOrder = runtime.GOARCH == "amd64" || runtime.GOARCH == "386"

// StoreLight is a plain store. Others may load the word only where [HeavyFenceWorks], and only
// a [HeavyFence] on their side orders it before the caller's later loads.
func (w *Uint64) StoreLight(v uint64) {
	if sim.Enabled {
		sim.Delay(&w.v, v)
	} else {
		w.v = v
	}
}

// LoadLight is Load for whoever has done such a store.
func (w *Uint64) LoadLight() uint64 {
	if plain {
		return w.v
	}
	return w.Load()
}

// IsSet is LoadLight() != 0.
func (w *Uint64) IsSet() bool {
	if plain {
		return w.v != 0
	}
	return w.Load() != 0
}

// OwnEquals is other.LoadLight() == w.Own().
func (w *Uint64) OwnEquals(other *Uint64) bool {
	if plain {
		return other.v == w.v
	}
	return other.Load() == w.Own()
}

// Mirror loads from, stores that value by StoreLight, and loads from again.
func (w *Uint64) Mirror(from *Uint64) (first, second uint64) {
	if sim.Enabled {
		first = from.Load()
		w.StoreLight(first)
		return first, from.Load()
	}
	first = atomic.LoadUint64(&from.v)
	w.v = first
	if plain {
		return first, from.v
	}
	return first, atomic.LoadUint64(&from.v)
}

// ClearPair is StoreLight(0) on w and StoreRelease(0) on next. The compiler makes one store of
// the two if they are neighbours.
func (w *Uint64) ClearPair(next *Uint64) {
	if plain {
		w.v, next.v = 0, 0
	} else {
		w.StoreLight(0)
		next.StoreRelease(0)
	}
}
