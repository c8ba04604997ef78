package hashtable

import (
	"runtime"
	"unsafe"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
)

// Prefetch starts to load the bucket of hash into the processor's cache, so that the wait
// overlaps whatever the caller does before it searches there.
func (t *Table[N]) Prefetch(hash uint64) {
	a := t.current.Load()
	if a == nil {
		return
	}
	if bucket := &a.buckets[a.indexOf(hash)]; atomicx.CanPrefetch {
		atomicx.Prefetch(uintptr(unsafe.Pointer(bucket)))
	} else {
		bucket.header.Load() // which the compiler keeps, since it is atomic
		runtime.KeepAlive(a)
	}
}

// PrefetchNode does the same for the memory at an offset from a node, which needs no guard.
func PrefetchNode[N any](node reclaim.MarkedPtr[N], offset uintptr) {
	node = node.WithMark(0)
	atomicx.Prefetch(uintptr(*(*uint64)(unsafe.Pointer(&node))) + offset) // a pointer with no mark is its address
}

// prefetchNodes is for whoever is about to read all nodes of a bucket.
func (l *line[N]) prefetchNodes() {
	for i := 0; atomicx.CanPrefetch && i < len(l.spots); i++ {
		if node := l.spots[i].Load(); !node.IsNil() {
			PrefetchNode(node, 0)
		}
	}
}
