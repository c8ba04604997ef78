package copied

import (
	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bytecache"
	"github.com/reclaim/reclaim/lockfree"
)

type server struct {
	byValue   lockfree.Map[int, int]
	byPointer *lockfree.Map[int, int]
}

func intoAField(s *server, d *reclaim.Domain) {
	s.byValue = *lockfree.NewMap[int, int](d) // want "copies a container"
}

func outOfAHelper(open func() *bytecache.Cache) bytecache.Cache {
	return *(open()) // want "copies a container"
}

func keepsThePointer(s *server, d *reclaim.Domain, h *reclaim.Handle, count func() *int) int {
	s.byPointer = lockfree.NewMap[int, int](d)
	s.byPointer = &*lockfree.NewMap[int, int](d)
	(*lockfree.NewMap[int, int](d)).On(h).Store(1, 2)
	return *count()
}
