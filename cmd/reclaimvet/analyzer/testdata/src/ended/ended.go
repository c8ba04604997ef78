package ended

import . "stack"

func twice(h *Handle) {
	h.Release()
	h.Release() // want `this handle is ended twice, first at line 6; call Release once`
}

func alsoDeferred(h *Handle, early bool) {
	g := Nodes.Guard(h)
	defer g.Release() // want `guard is ended twice`
	if early {
		g.Release()
	}
}

func alsoInLiteral(h *Handle) {
	r := h.Enter()
	defer func() { r.Leave() }() // want `region is ended twice`
	r.Leave()
}

func pair(h *Handle) {
	a, b := Nodes.GuardPair(h)
	a.ReleaseWith(b)
	b.Release() // want `guard is ended twice`
}

func copied() {
	s := Group.Enter()
	same := s
	s.Leave()
	same.Leave() // want `section is ended twice`
}

func inLoop(n int) {
	loan, _ := Cache.Borrow(nil)
	for i := 0; i == 0 || i < n; i++ {
		loan.Release() // want `loan is ended twice`
	}
	panic("done")
}

type cursor struct{ guard Guard }

func (c *cursor) field() {
	c.guard.Release()
	c.guard.Release() // want `guard is ended twice`
}

func usedAfterwards() {
	h := Domain.Handle()
	view := Map.On(h)
	h.Release()
	Push(h)               // want `handle is used after its Release`
	view.Store(1, Node{}) // want `handle is used after its Release`
}

func onceOnEachPath(early bool) {
	h := Domain.Handle()
	if early {
		h.Release()
	}
	if !early {
		h.Release()
	}
}

func (c *cursor) reopen(h *Handle) { c.guard = Nodes.Guard(h) }

func (c *cursor) replaced(h *Handle) {
	c.guard.Release()
	c.reopen(h)
	c.guard.Release()
	c.guard = Nodes.Guard(h)
	c.guard.Release()
}

func each(guards []Guard) {
	for i := range guards {
		guards[i].Release()
	}
}

func replacedByLiteral() {
	h := Domain.Handle()
	renew := func() { h = Domain.Handle() }
	h.Release()
	renew()
	h.Release()
}
