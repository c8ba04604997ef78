package atomicx

import (
	"runtime"
	"sync/atomic"

	"github.com/reclaim/reclaim/internal/base/sim"
)

// orderedStores says that a plain store is a release store. On amd64 the
// processor keeps a store behind all earlier loads and stores, and the compiler
// keeps stores and atomic operations in program order.
const orderedStores = runtime.GOARCH == "amd64" && !Race

// ReleaseIsFence says that StoreRelease is a full fence in this build, like Store.
const ReleaseIsFence = !orderedStores && !sim.Enabled

// HeavyFenceWorks reports whether the asymmetric fence may be used.
func HeavyFenceWorks() bool {
	if sim.Enabled {
		return sim.Active()
	}
	return orderedStores && fenceAll()
}

// refused says that the system refused the last heavy fence.
var refused atomic.Bool

// fenceAll registers the process first if it must: at the first call, and after it
// was restored from a checkpoint.
func fenceAll() bool {
	done := membarrier() || registerMembarrier() && membarrier()
	if refused.Load() == done {
		refused.Store(!done)
	}
	return done
}

// FenceName names the fence of a domain that was made with or without the heavy one.
func FenceName(heavy bool) string {
	switch {
	case !heavy:
		return "atomic"
	case refused.Load():
		return "stop-the-world"
	}
	return "membarrier"
}

// HeavyFence acts as a full fence in every goroutine at some moment during the
// call. Take a goroutine that does a StoreLight and then a load. If its fence
// falls after the store, the caller sees that store from now on. If it falls
// before, the load sees all that the caller wrote before the call.
func HeavyFence() {
	if sim.Enabled {
		sim.Fence()
		return
	}
	if !fenceAll() {
		// A sandbox was tightened after readers came to rely on the fence.
		// ReadMemStats stops the world, which is slower and orders as much.
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
	}
}
