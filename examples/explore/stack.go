package main

import "github.com/reclaim/reclaim"

type node struct {
	value int
	next  reclaim.ConcurrentPtr[node]
}

type stack struct {
	nodes *reclaim.Arena[node]
	top   reclaim.ConcurrentPtr[node]
}

func (s *stack) push(h *reclaim.Handle, value int) {
	n := s.nodes.New(h)
	n.Get().value = value
	for {
		top := s.top.Load()
		n.Get().next.Init(top)
		if s.top.CompareAndSwap(top, n) {
			return
		}
	}
}

// buggyPop loads the top and looks inside. In between, another goroutine may pop
// that node and free it.
func (s *stack) buggyPop(h *reclaim.Handle) (int, bool) {
	for {
		top := s.top.Load()
		if top.IsNil() {
			return 0, false
		}
		if s.top.CompareAndSwap(top, top.Get().next.Load()) { //reclaimvet:ignore this is the bug that the example has the explorer find
			value := top.Get().value
			s.nodes.Retire(h, top)
			return value, true
		}
	}
}

// pop acquires the top with a guard instead.
func (s *stack) pop(h *reclaim.Handle) (int, bool) {
	g := s.nodes.Guard(h)
	defer g.Release()
	for !g.Acquire(&s.top).IsNil() {
		if n := g.Get(); s.top.CompareAndSwap(g.Ptr(), n.next.Load()) {
			value := n.value
			g.Retire()
			return value, true
		}
	}
	return 0, false
}
