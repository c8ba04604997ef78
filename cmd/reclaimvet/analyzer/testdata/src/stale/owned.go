package stale

import . "stack"

func winnerOfAnIndex(h *Handle, won func() bool) int {
	g := Nodes.Guard(h)
	p := g.Acquire(&Top)
	g.Release()
	if won() {
		return p.GetOwned().Value
	}
	return p.Get().Value // want `used after`
}

func ownedUntilRetired(h *Handle) int {
	p := Top.Load()
	n := p.GetOwned()
	Nodes.Retire(h, p)
	return n.Value // want `used after`
}
