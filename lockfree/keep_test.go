package lockfree_test

import (
	"cmp"
	"sync"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
)

// The collector closes a container after its last use, which would change the counts that
// a test reads then. So these constructors keep theirs until the domain is forgotten.
var kept = struct {
	sync.Mutex
	containers map[*reclaim.Domain][]any
}{containers: map[*reclaim.Domain][]any{}}

func keep[C any](d *reclaim.Domain, container *C) *C {
	kept.Lock()
	defer kept.Unlock()
	kept.containers[d] = append(kept.containers[d], container)
	return container
}

func forget(d *reclaim.Domain) {
	kept.Lock()
	defer kept.Unlock()
	delete(kept.containers, d)
}

func newQueue[T any](d *reclaim.Domain, opts ...lockfree.Option) *lockfree.Queue[T] {
	return keep(d, lockfree.NewQueue[T](d, opts...))
}

func newStack[T any](d *reclaim.Domain, opts ...lockfree.Option) *lockfree.Stack[T] {
	return keep(d, lockfree.NewStack[T](d, opts...))
}

func newSet[K cmp.Ordered](d *reclaim.Domain, opts ...lockfree.Option) *lockfree.Set[K] {
	return keep(d, lockfree.NewSet[K](d, opts...))
}

func newMap[K comparable, V any](d *reclaim.Domain, opts ...lockfree.Option) *lockfree.Map[K, V] {
	return keep(d, lockfree.NewMap[K, V](d, opts...))
}

func newSegQueue[T any](d *reclaim.Domain, opts ...lockfree.Option) *lockfree.SegQueue[T] {
	return keep(d, lockfree.NewSegQueue[T](d, opts...))
}

func newDeque[T any](d *reclaim.Domain, opts ...lockfree.Option) *lockfree.Deque[T] {
	return keep(d, lockfree.NewDeque[T](d, opts...))
}
