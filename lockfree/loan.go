package lockfree

import "github.com/reclaim/reclaim"

// Loan is a value of a [Map] or an [OrderedMap], held in place. It stays valid, even if its
// key is replaced or deleted, until Release. Meanwhile it counts as a reader: under a
// region-based scheme it holds back all later garbage.
type Loan[K, V any] struct {
	guard  reclaim.GuardPtr[entry[K, V]]
	handle *reclaim.Handle // if the loan has its own
}

// Value returns the value. The caller must not change it, or use it after Release.
func (l Loan[K, V]) Value() *V {
	l.mustExist()
	n := l.guard.Get()
	if n == nil {
		panic("lockfree: use of a released Loan")
	}
	return &n.value
}

// Release ends the loan, once. A loan from a view needs the view's handle to be
// still held, and in the hands of the caller.
func (l Loan[K, V]) Release() {
	l.Value()
	if l.handle != nil {
		defer l.handle.Release()
	}
	l.guard.Release()
}

func (l Loan[K, V]) mustExist() {
	if l == (Loan[K, V]{}) {
		panic("lockfree: use of the Loan from a Borrow that found nothing")
	}
}
