package reclaim

import (
	"runtime"
	"sync/atomic"

	"github.com/reclaim/reclaim/internal/atomicx"
)

// A finalizer that borrows a handle of its own may set off the next finalizer inside
// itself, and that one the next. Goroutines have no identity by which to tell such a
// chain from sweeps that run side by side. So the sweeps of all domains are counted,
// and one that finds many under way looks at the depth of its own stack.
const (
	suspectFrom = 4   // sweeps in one stripe
	maxFrames   = 256 // below which finalizers are left to the backlog
)

var sweepsUnderWay [16]struct {
	count atomic.Int32 // not for the explorer to see
	_     atomicx.Pad
}

// enterFinalizers returns the count to decrement afterwards, and whether the stack is
// too deep for finalizers.
func enterFinalizers(id int) (count *atomic.Int32, tooDeep bool) {
	count = &sweepsUnderWay[id%len(sweepsUnderWay)].count
	var caller [1]uintptr
	return count, count.Add(1) >= suspectFrom && runtime.Callers(maxFrames, caller[:]) > 0
}
