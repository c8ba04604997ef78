package lockfree

import (
	"runtime"
	"sync/atomic"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/base/sim"
)

// A lifetime ends once: by Close, or after the collector has found its container
// unreachable. It is a field of the container.
type lifetime struct {
	// self is the lifetime's own address while the container is open, and then &ended. So one
	// comparison finds a closed container, a zero one and a copy. Its type makes vet refuse copies.
	self    atomic.Pointer[lifetime]
	cleanup runtime.Cleanup
}

var ended lifetime

const (
	useAfterClose = "lockfree: use of a closed container"
	useOfACopy    = "lockfree: use of a copied container; keep the pointer that its constructor returns"
	useOfAZero    = "lockfree: use of a container that did not come from its constructor"
)

// begin has dropped called if the container is dropped without Close. That function must not
// refer to the container, and each method must keep that alive for as long as it could do harm.
func (l *lifetime) begin(d *reclaim.Domain, dropped func(*reclaim.Handle)) {
	l.self.Store(l)
	if !sim.Enabled { // the explorer cannot schedule the collector
		l.cleanup = reclaim.AddCleanup(d, l, dropped)
	}
}

// end reports whether this call is the one that closes the container.
func (l *lifetime) end() bool {
	if !l.self.CompareAndSwap(l, &ended) {
		return false
	}
	l.cleanup.Stop()
	runtime.KeepAlive(l)
	return true
}

// mustBeOpen begins each operation. The arena cannot do this check: it knows nothing of copies,
// and after Close it still serves finalizers and the holders of guards.
func (l *lifetime) mustBeOpen() {
	if l.self.Load() != l {
		l.refuse()
	}
}

// closed reports whether Close has begun. It panics on a copy, and on a zero container.
func (l *lifetime) closed() bool {
	self := l.self.Load()
	if self != l && self != &ended {
		l.refuse()
	}
	return self == &ended
}

// refuse panics with the reason why self is not l.
func (l *lifetime) refuse() {
	switch l.self.Load() {
	case &ended:
		panic(useAfterClose)
	case nil:
		panic(useOfAZero)
	}
	panic(useOfACopy)
}
