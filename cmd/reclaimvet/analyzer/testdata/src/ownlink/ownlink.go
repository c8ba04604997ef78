package ownlink

import . "stack"

func direct(g Guard) {
	g.Acquire(&g.Get().Next) // want `link is in the node that the same guard holds.*two guards`
}

func forgetsToSwap(h *Handle) {
	behind, here := Nodes.GuardPair(h)
	defer behind.ReleaseWith(here)
	for link := &Top; !here.Acquire(link).IsNil(); { // want `same guard holds`
		link = &here.Get().Next
	}
}

func flex(g Guard) {
	link := &Flex.Links(g.Acquire(&Top))[0]
	g.AcquireIfEqual(link, link.Load()) // want `same guard holds`
}

type cursor struct{ guard Guard }

func (c *cursor) field() {
	c.guard.Acquire(&c.guard.Get().Next) // want `same guard holds`
}

func swaps(h *Handle, value int) bool {
	behind, here := Nodes.GuardPair(h)
	defer behind.ReleaseWith(here)
	for link := &Top; ; {
		p := here.Acquire(link)
		if p.Mark() == 1 {
			link = &Top
			continue
		}
		if p.IsNil() {
			return false
		}
		n := p.Get()
		if next := n.Next.Load(); next.Mark() == 1 {
			if link.CompareAndSwap(p, next.WithMark(0)) {
				here.Retire()
			}
			continue
		}
		if n.Value == value {
			return true
		}
		link, behind, here = &n.Next, here, behind
	}
}

func heldTwice(a, b Guard) {
	if p := a.Acquire(&Top); b.AcquireIfEqual(&Top, p) {
		a.Acquire(&p.Get().Next)
	}
}
