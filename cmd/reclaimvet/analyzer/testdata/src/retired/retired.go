package retired

import . "stack"

func twice(h *Handle, p Ptr) {
	Nodes.Retire(h, p)
	Nodes.Retire(h, p.WithMark(0)) // want `already retired or freed at line 6; retire it once`
}

func throughGuard(h *Handle, g Guard) {
	if top := g.Acquire(&Top); Top.CompareAndSwap(top, Ptr{}) {
		g.Retire()
		Nodes.Retire(h, top) // want `already retired`
	}
}

func thenGuard(h *Handle, g Guard) {
	Nodes.Retire(h, g.Ptr())
	g.Retire() // want `already retired`
}

func deferredFree(h *Handle, failed bool) {
	p := Flex.New(h, 1, 1)
	defer Flex.Free(h, p) // want `already retired`
	if failed {
		Flex.Retire(h, p)
	}
}

func eachOnce(h *Handle, g Guard, n int) {
	for range n {
		Nodes.Retire(h, Top.Swap(Ptr{}))
		g.Acquire(&Top)
		g.Retire()
	}
}

func nilIsNoNode(h *Handle, p, q Ptr) {
	if p.IsNil() && q == (Ptr{}) {
		Nodes.Retire(h, p)
		Nodes.Retire(h, q)
		Nodes.Free(h, p)
		Nodes.Free(h, q)
	}
}

func lastLink(h *Handle, p Ptr, levels int, unlink func() (last bool)) {
	for range levels {
		if unlink() {
			Nodes.Retire(h, p)
		}
	}
}
