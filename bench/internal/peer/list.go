package peer

import (
	"math"
	"sync/atomic"
	"unsafe"

	"github.com/reclaim/reclaim/internal/base/backoff"
)

// List is the Harris-Michael set with its nodes left to the collector. Its keys
// are below math.MaxUint64.
type List struct {
	head unsafe.Pointer
}

// A removed node's link points one byte into its successor. That is a valid
// interior pointer, and a last node with the greatest key keeps it from being nil.
type node struct {
	key  uint64
	next unsafe.Pointer
}

func marked(link unsafe.Pointer) bool { return uintptr(link)&1 != 0 }

// NewList returns an empty set.
func NewList() *List {
	return &List{head: unsafe.Pointer(&node{key: math.MaxUint64})}
}

// find returns the first node that is not before key, with the link to it and
// its own link. It unlinks the removed nodes on the way.
func (l *List) find(key uint64) (link *unsafe.Pointer, n *node, next unsafe.Pointer) {
	link = &l.head
	for current := atomic.LoadPointer(link); ; {
		n = (*node)(current)
		next = atomic.LoadPointer(&n.next)
		switch {
		case marked(next):
			next = unsafe.Add(next, -1)
			if !atomic.CompareAndSwapPointer(link, current, next) {
				link = &l.head
				next = atomic.LoadPointer(link)
			}
		case n.key >= key:
			return link, n, next
		default:
			link = &n.next
		}
		current = next
	}
}

// Contains reports whether key is present.
func (l *List) Contains(key uint64) bool {
	_, n, _ := l.find(key)
	return n.key == key
}

// Add adds key, and reports whether it was absent.
func (l *List) Add(key uint64) bool {
	var spinner backoff.Spinner
	for ; ; spinner.Wait() {
		link, n, _ := l.find(key)
		if n.key == key {
			return false
		}
		if fresh := (&node{key, unsafe.Pointer(n)}); atomic.CompareAndSwapPointer(link, fresh.next, unsafe.Pointer(fresh)) {
			return true
		}
	}
}

// Remove removes key, and reports whether it was present.
func (l *List) Remove(key uint64) bool {
	var spinner backoff.Spinner
	for ; ; spinner.Wait() {
		link, n, next := l.find(key)
		if n.key != key {
			return false
		}
		if atomic.CompareAndSwapPointer(&n.next, next, unsafe.Add(next, 1)) {
			if !atomic.CompareAndSwapPointer(link, unsafe.Pointer(n), next) {
				l.find(key)
			}
			return true
		}
	}
}
