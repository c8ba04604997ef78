package lockfree

import "github.com/reclaim/reclaim"

// OrderedLoan is a [Loan] from an [OrderedMap], whose keys need not be comparable.
type OrderedLoan[K, V any] struct {
	guard  reclaim.GuardPtr[entry[K, V]]
	handle *reclaim.Handle // if the loan has its own
}

// Value returns the value. The caller must not change it, or use it after Release.
func (l OrderedLoan[K, V]) Value() *V {
	l.mustExist()
	n := l.guard.Get()
	if n == nil {
		panic("lockfree: use of a released Loan")
	}
	return &n.value
}

// Release ends the loan, once. A loan from a view needs the view's handle to be
// still held, and in the hands of the caller.
func (l OrderedLoan[K, V]) Release() {
	l.Value()
	if l.handle != nil {
		defer l.handle.Release()
	}
	l.guard.Release()
}

func (l OrderedLoan[K, V]) mustExist() {
	if l == (OrderedLoan[K, V]{}) {
		panic("lockfree: use of the Loan from a Borrow that found nothing")
	}
}
