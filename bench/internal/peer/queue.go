// Package peer has what a Go programmer would write without a reclamation
// library: lock-free structures on the collector, and locks.
package peer

import (
	"sync/atomic"

	"golang.org/x/sys/cpu"

	"github.com/reclaim/reclaim/internal/base/backoff"
)

// Queue is the Michael-Scott queue with its nodes left to the collector.
type Queue struct {
	_    cpu.CacheLinePad
	head atomic.Pointer[item] // the sentinel
	_    cpu.CacheLinePad
	tail atomic.Pointer[item] // may lag behind head, since nothing is reused
	_    cpu.CacheLinePad
}

type item struct {
	value uint64
	next  atomic.Pointer[item]
}

// NewQueue returns an empty queue.
func NewQueue() *Queue {
	q, sentinel := new(Queue), new(item)
	q.head.Store(sentinel)
	q.tail.Store(sentinel)
	return q
}

// Enqueue adds v at the back.
func (q *Queue) Enqueue(v uint64) {
	fresh := &item{value: v}
	var spinner backoff.Spinner
	for ; ; spinner.Wait() {
		tail := q.tail.Load()
		if next := tail.next.Load(); next != nil {
			q.tail.CompareAndSwap(tail, next)
		} else if tail.next.CompareAndSwap(nil, fresh) {
			q.tail.CompareAndSwap(tail, fresh)
			return
		}
	}
}

// Dequeue removes the front value, if there is one.
func (q *Queue) Dequeue() (uint64, bool) {
	var spinner backoff.Spinner
	for ; ; spinner.Wait() {
		head := q.head.Load()
		next := head.next.Load()
		if next == nil {
			return 0, false
		}
		if q.head.CompareAndSwap(head, next) {
			return next.value, true
		}
	}
}
