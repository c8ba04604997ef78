package reclaim

import (
	"unsafe"

	"github.com/reclaim/reclaim/internal/core/member"
)

// GuardPtr protects one node at a time from being freed. [Arena.Guard] makes one,
// and it pins its handle until Release.
//
// A GuardPtr names a record of its handle, so a copy is the same guard, and to
// move a protection is to swap two variables. Like its handle, it belongs to one
// goroutine at a time.
//
// Any method but Ptr, Get and RetireDeferred may free nodes, and so run finalizers.
type GuardPtr[T any] struct {
	_      [0]*T
	use    use
	record *member.Record
}

// Acquire reads the link p, protects its target in place of the guard's last
// one, and returns what it read, mark included.
//
// The link must be a root, or lie in a node that another guard holds. The target
// is protected only if it was not retired yet, so unless p is a root the caller
// must then check that p's own node is still in the structure.
func (g GuardPtr[T]) Acquire(p *ConcurrentPtr[T]) (v MarkedPtr[T]) {
	if checked {
		defer g.use.enter(g.record, &p.word).leave()
	}
	*(*uint64)(unsafe.Pointer(&v)) = member.Acquire(g.record, &p.word, member.AcquireSlowly)
	return
}

// AcquireIfEqual is like [GuardPtr.Acquire] if p holds expected, mark included.
// Otherwise it leaves the guard empty and returns false. It never waits for p to
// stop changing.
func (g GuardPtr[T]) AcquireIfEqual(p *ConcurrentPtr[T], expected MarkedPtr[T]) bool {
	if checked {
		defer g.use.enter(g.record, &p.word).leave()
	}
	return member.AcquireIfEqual(g.record, &p.word, *(*uint64)(unsafe.Pointer(&expected)), (*member.Record).Protect)
}

// AcquireIfCheap is the part of [GuardPtr.AcquireIfEqual] that needs no call, for
// a loop over many nodes, which the compiler then keeps in registers. Success
// means the same. But it may fail even if p holds expected, and under some schemes
// always does. After a failure the guard protects nothing, whatever Ptr and Get
// return, and the caller goes on with AcquireIfEqual.
func (g GuardPtr[T]) AcquireIfCheap(p *ConcurrentPtr[T], expected MarkedPtr[T]) bool {
	if checked {
		defer g.use.enter(g.record, &p.word).leave()
	}
	if g.record == nil {
		panic(member.NeverOpened)
	}
	return member.AcquireIfCheap(g.record, &p.word, *(*uint64)(unsafe.Pointer(&expected)))
}

// Protect makes the guard hold p, in place of the node that it held. p must be a node that
// no other goroutine can reach yet. The caller may then go on using p after linking it into
// the structure, even if another goroutine retires it.
func (g GuardPtr[T]) Protect(p MarkedPtr[T]) {
	if checked {
		defer g.use.enter(g.record, nil).leave()
	}
	// The link need only hold still, which any word of the caller's own does.
	own := &holderOf(g.record.Opened()).ownLink
	own.Init(toWord(p))
	member.Acquire(g.record, own, member.AcquireSlowly)
}

// Ptr returns what the guard last acquired, or nil if it is empty.
func (g GuardPtr[T]) Ptr() MarkedPtr[T] {
	if checked {
		g.use.check()
	}
	if g.record == nil {
		panic(member.NeverOpened)
	}
	word := g.record.Target.Own()
	return *(*MarkedPtr[T])(unsafe.Pointer(&word))
}

// Get returns the guarded node, or nil. The pointer is good until the guard
// acquires again, or is reset, retired or released.
func (g GuardPtr[T]) Get() *T { return g.Ptr().Get() }

// Reset drops the node and keeps the guard. The handle stays pinned.
func (g GuardPtr[T]) Reset() {
	if checked {
		defer g.use.enter(g.record, nil).leave()
	}
	g.record.Opened().Reset()
	g.record.Member.Retired.Finish()
}

// Retire resets the guard and retires the node that it held, as [Arena.Retire]
// does. The node must come from the arena that made the guard.
func (g GuardPtr[T]) Retire() {
	if checked {
		defer g.use.enter(g.record, nil).leave()
	}
	retireGuarded(g.record, finishNow)
}

// RetireDeferred is like [GuardPtr.Retire], but runs no finalizer. A later call on the handle
// runs those that are due, at the latest the release of its last guard. So no finalizer's panic
// can come between this call and that release, which then needs no defer statement.
func (g GuardPtr[T]) RetireDeferred() {
	if checked {
		defer g.use.enter(g.record, nil).leave()
	}
	retireGuarded(g.record, finishWithGuard)
}

// Release drops the node and gives the guard up. Guards may be released in any
// order, each once.
func (g GuardPtr[T]) Release() {
	if checked {
		defer g.use.enter(g.record, nil).leave()
		g.use.end()
	}
	g.record.Release()
}

// ReleaseWith releases g and another guard of the same handle, for little more
// than the price of one. Both are released even if a finalizer panics.
func (g GuardPtr[T]) ReleaseWith(other GuardPtr[T]) {
	if checked {
		defer g.endWith(other).leave()
	}
	g.record.ReleaseWith(other.record)
}

// ReleaseHandle releases the guard and then its handle, as after [Arena.BorrowGuard]. The
// handle must have no other guard or region open. Both are released even if a finalizer
// panics.
func (g GuardPtr[T]) ReleaseHandle() {
	if checked {
		defer g.use.enter(g.record, nil).leave()
		g.use.end()
	}
	g.record.ReleaseHandle()
}

// ReleaseHandleWith is [GuardPtr.ReleaseHandle] for two guards, as after
// [Arena.BorrowGuardPair].
func (g GuardPtr[T]) ReleaseHandleWith(other GuardPtr[T]) {
	if checked {
		defer g.endWith(other).leave()
	}
	g.record.ReleaseHandleWith(other.record)
}

// endWith begins the checked build's call that releases two guards.
func (g GuardPtr[T]) endWith(other GuardPtr[T]) call {
	other.use.check()
	c := g.use.enter(g.record, nil)
	if g.record != other.record && g.record.Member == other.record.Member {
		g.use.end()
		other.use.end()
	}
	return c
}
