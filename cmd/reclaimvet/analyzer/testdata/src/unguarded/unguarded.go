package unguarded

import . "stack"

func direct() int {
	return Top.Load().Get().Value // want `came from Load and no guard holds it.*Acquire instead`
}

func inRegion(h *Handle) []byte {
	defer h.Enter().Leave()
	return Flex.Bytes(Top.Load().WithMark(0)) // want `came from Load`
}

func secondNode(g Guard) (sum int) {
	for p := g.Acquire(&Top); !p.IsNil(); {
		n := p.Get() // want `came from Load`
		sum, p = sum+n.Value, n.Next.Load()
	}
	return sum
}

func failedAcquire(g Guard) int {
	if p := Top.Load(); !g.AcquireIfCheap(&Top, p) {
		return p.Get().Value // want `came from Load`
	}
	return 0
}

func loser() int {
	if p := Top.Load(); !Top.CompareAndSwap(p, Ptr{}) {
		return p.Get().Value // want `came from Load`
	}
	return 0
}

func onlyMarked() int {
	if p := Top.Load(); Top.CompareAndSwap(p, p.WithMark(1)) {
		return p.Get().Value // want `came from Load`
	}
	return 0
}

func push(h *Handle) {
	for n := Nodes.New(h); ; {
		top := Top.Load()
		n.Get().Next.Init(top)
		if Top.CompareAndSwap(top, n) {
			return
		}
	}
}

func acquired(g Guard) int {
	for {
		if p := Top.Load(); g.AcquireIfEqual(&Top, p) {
			return p.Get().Value
		}
	}
}

func compared(g Guard) int {
	p := Top.Load()
	if g.Acquire(&Top) != p {
		return 0
	}
	return p.Get().Value
}

func winner() int {
	if p := Top.Load(); Top.CompareAndSwap(p, Ptr{}) {
		return p.Get().Value
	}
	return 0
}

func wholeChain(h *Handle) {
	for p := Top.Swap(Ptr{}); !p.IsNil(); {
		next := p.Get().Next.Load()
		Nodes.Retire(h, p)
		p = next
	}
}

func calleeMayGuard(protect func(Ptr) bool) int {
	if p := Top.Load(); protect(p) {
		return p.Get().Value
	}
	return 0
}

func noLook() bool { return Top.Load().Get() == nil }

func snapshotProtectsNothing() int {
	return Nodes.Snapshot(&Top, nil).Get().Value // want `came from Load`
}
