// Package reclaim provides safe memory reclamation for lock-free structures:
// it tells when a node that was unlinked has lost its last reader, and reuses it.
//
// A structure is written once, against the types of this package, and runs on
// any reclamation scheme:
//
//	d := reclaim.NewDomain(stampit.New()) // the only line that names a scheme
//	nodes := reclaim.NewArena[node](d)
//
// The parts, from the outside in:
//
//   - A [Domain] is one instance of a [Scheme], and owns all memory.
//   - A [Handle] is what one goroutine borrows in order to work in a domain.
//   - An [Arena] allocates nodes of one type, a [FlexArena] nodes of any size, and
//     an [ArrayArena] nodes that end in an array.
//   - A [MarkedPtr] points to a node, and a [ConcurrentPtr] is a shared link
//     that holds one. Neither protects the node.
//   - A [GuardPtr] does: a node is not freed while a guard holds it.
//   - A [RegionGuard] makes a run of guards cheaper.
//
// Whoever unlinks a node retires it, exactly once. It is freed, and its
// finalizer runs, when no guard can hold it any more.
//
// Package lockfree has ready-made containers, package bytecache a cache that reads in
// place, and package rcu releases any resource after its last reader. Command reclaimvet
// finds the usual mistakes. [Plan], [Hooks], [Lease], [Member] and [Node] concern
// only those who write a scheme.
//
// # Build tags
//
// With -tags reclaimcheck the library panics on use after free, double retire,
// a node of another arena, a released handle or guard, and one handle in two
// goroutines at once. It cannot see a plain read through a *T that was kept too
// long, which finds poison. With -tags reclaimsim the library also runs under the
// schedule explorer of package reclaimtest. Without them the checks cost nothing.
// With -tags purego the library uses no assembly and does not link to the runtime's
// procPin, and borrowing a handle is slower.
package reclaim

// Marked is the contract of a marked pointer, which [MarkedPtr] fulfils.
// Code that must be fast uses the concrete types.
type Marked[T any] interface {
	// Get returns the node, or nil, whatever the mark.
	Get() *T
	// IsNil reports whether there is no node, whatever the mark.
	IsNil() bool
	// Mark returns the mark.
	Mark() uint16
	// WithMark returns a pointer to the same node with another mark.
	WithMark(mark uint16) MarkedPtr[T]
}

// Concurrent is the contract of a shared link, which *[ConcurrentPtr] fulfils.
type Concurrent[T any] interface {
	// Load returns the link's value, unprotected.
	Load() MarkedPtr[T]
	// Store sets the link.
	Store(v MarkedPtr[T])
	// Swap sets the link and returns its old value.
	Swap(v MarkedPtr[T]) MarkedPtr[T]
	// CompareAndSwap sets the link to v if it equals old, mark included.
	CompareAndSwap(old, v MarkedPtr[T]) bool
	// Init sets a link that no other goroutine can reach yet.
	Init(v MarkedPtr[T])
}

// Guard is the contract of a guard pointer, which [GuardPtr] fulfils.
type Guard[T any] interface {
	// Acquire reads a link and protects its target.
	Acquire(p *ConcurrentPtr[T]) MarkedPtr[T]
	// AcquireIfEqual does so only if the link holds expected.
	AcquireIfEqual(p *ConcurrentPtr[T], expected MarkedPtr[T]) bool
	// Ptr returns what was acquired.
	Ptr() MarkedPtr[T]
	// Get returns the protected node, or nil.
	Get() *T
	// Reset drops the node and keeps the guard.
	Reset()
	// Retire retires the node and resets the guard.
	Retire()
	// Release gives the guard up.
	Release()
}

// Scheme is a way to decide when a retired node is safe to free. Each of the
// packages stampit, hazard, epoch, newepoch, qsbr, debra, lfrc and hazardera
// provides one. A Scheme holds only settings, and may serve many domains.
type Scheme interface {
	// NewPlan returns the scheme's fresh state and conduct for one domain.
	NewPlan() Plan
}

var (
	_ Marked[int]     = MarkedPtr[int]{}
	_ Concurrent[int] = (*ConcurrentPtr[int])(nil)
	_ Guard[int]      = GuardPtr[int]{}
)

// A user's instance of a generic method can inline an internal package's function only if
// this package has inlined it too, and so exported its body. These instances see to that.
var _, _ = (*Arena[int]).TryNew, (*FlexArena[int]).TryNew
