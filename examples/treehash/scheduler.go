package main

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
)

// A scheduler runs tasks that spawn more tasks. Each worker keeps those that it spawns in a deque
// of its own, and does the newest first. One that has none steals another's oldest, which tends to
// lead to the most work.
type scheduler[T any] struct {
	deques []*lockfree.Deque[T]
	do     func(task T, spawn func(T))
	// unfinished counts the tasks that are queued or running.
	unfinished atomic.Int64
}

// runTasks returns when first is done, and all that it has led to.
func runTasks[T any](d *reclaim.Domain, workers int, first T, do func(task T, spawn func(T))) {
	s := &scheduler[T]{do: do}
	for range workers {
		own := lockfree.NewDeque[T](d)
		defer own.Close()
		s.deques = append(s.deques, own)
	}
	s.unfinished.Store(1)
	s.deques[0].Push(first) // the go statement hands the deque on to its next owner
	var running sync.WaitGroup
	for id := range workers {
		running.Go(func() { s.work(id) })
	}
	running.Wait()
}

func (s *scheduler[T]) work(id int) {
	spawn := func(task T) {
		s.unfinished.Add(1) // first, or a thief could take the count to 0
		s.deques[id].Push(task)
	}
	for s.unfinished.Load() > 0 {
		task, ok := s.deques[id].Pop()
		for i := 1; !ok && i < len(s.deques); i++ {
			task, ok = s.deques[(id+i)%len(s.deques)].Steal()
		}
		if !ok {
			time.Sleep(50 * time.Microsecond)
			continue
		}
		s.do(task, spawn)
		s.unfinished.Add(-1)
	}
}
