package leak

import . "stack"

func earlyReturn(done bool) {
	h := Domain.Handle() // want `this handle is still open when the function returns at line 8; call its Release on every path, or defer it`
	if done {
		return
	}
	h.Release()
}

func dropped(h *Handle) {
	h.Enter()           // want `region is still open.*call its Leave`
	Group.Enter()       // want `section is still open`
	Group.On(h).Enter() // want `section is still open`
	Flex.Guard(h)       // want `guard is still open`
	Map.Borrow(1)       // want `loan is still open`
}

func defersEnter(h *Handle) {
	defer h.Enter() // want `region is still open`
}

func halfOfAPair(h *Handle) {
	a, _ := Flex.GuardPair(h) // want `guard is still open`
	a.Release()
}

func overwritten(h *Handle) {
	a := Nodes.Guard(h) // want `guard is still open`
	b := Nodes.Guard(h)
	a.Acquire(&Top)
	a = b
	a.Release()
}

func continues(h *Handle, n int) {
	for range n {
		g := Nodes.Guard(h) // want `guard is still open`
		if g.Acquire(&Top).IsNil() {
			continue
		}
		g.Release()
	}
}

func found(h *Handle) int {
	if loan, ok := Ordered.Borrow(1); ok { // want `loan is still open`
		return loan.Value().Value
	}
	if loan, ok := Cache.On(h).Borrow(nil); ok { // want `loan is still open`
		return len(loan.Bytes())
	}
	return 0
}

func pushTwice(h *Handle, depth int) {
	if Push(h); depth > 0 {
		pushTwice(h, depth-1)
	}
}

func calleesOnlyBorrow(s *Of[string]) {
	h := Domain.Handle() // want `handle is still open`
	pushTwice(h, 1)
	s.Push(h)
	Map.On(h).Store(1, Node{})
	Group.Read(func() { Push(h) })
}

func handleGoesFirst() {
	h := Domain.Handle()
	g := Nodes.Guard(h) // want `guard is still open when its handle is released at line 76`
	defer g.Release()
	h.Release()
}

func conditionChanges(s *struct{ on bool }, next bool) {
	var h *Handle
	if s.on {
		h = Domain.Handle() // want `handle is still open`
	}
	if s.on = next; s.on {
		h.Release()
	}
}

func generic[T any](s *Of[T]) {
	s.Push(Domain.Handle()) // want `handle is still open`
}

var literal = func() {
	Domain.Handle() // want `handle is still open`
}
