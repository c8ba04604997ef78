// Package copies copies each container, for go vet to report.
package copies

import (
	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
)

type server struct {
	queue    lockfree.Queue[int]
	stack    lockfree.Stack[int]
	set      lockfree.Set[int]
	hashed   lockfree.Map[int, int]
	ordered  lockfree.OrderedMap[int, int]
	segments lockfree.SegQueue[int]
	deque    lockfree.Deque[int]
}

func (s *server) open(d *reclaim.Domain) {
	queue, stack, set := lockfree.NewQueue[int](d), lockfree.NewStack[int](d), lockfree.NewSet[int](d)
	hashed, ordered := lockfree.NewMap[int, int](d), lockfree.NewOrderedMap[int, int](d)
	s.queue = *queue
	s.stack = *stack
	s.set = *set
	s.hashed = *hashed
	s.ordered = *ordered
	segments, deque := lockfree.NewSegQueue[int](d), lockfree.NewDeque[int](d)
	s.segments = *segments
	s.deque = *deque
}
