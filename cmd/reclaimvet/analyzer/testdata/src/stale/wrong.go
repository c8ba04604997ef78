package stale

import (
	"fmt"

	. "stack"
)

func afterRelease(h *Handle) int {
	g := Nodes.Guard(h)
	n := g.Acquire(&Top).Get()
	g.Release()
	return n.Value // want `a node's memory is used after its protection ended at line 12; copy what you need`
}

func afterRetire(g Guard) int {
	top := g.Acquire(&Top)
	if Top.CompareAndSwap(top, top.Get().Next.Load()) {
		g.Retire()
		return top.Get().Value // want `used after its protection ended`
	}
	return 0
}

func afterResetOnOnePath(g Guard, reset bool) {
	value := &g.Get().Value
	if reset {
		g.Reset()
	}
	*value = 1 // want `used after its protection ended`
}

func afterNextAcquire(g Guard, n int) {
	var last *Node
	for range n {
		g.Acquire(&Top)
		if last != nil {
			fmt.Println(last) // want `used after its protection ended`
		}
		last = g.Get()
	}
}

func afterFree(h *Handle) Node {
	p, _ := Nodes.TryNew(h)
	Nodes.Free(h, p)
	return *p.Get() // want `used after its protection ended`
}

func afterProtect(h *Handle, g Guard) byte {
	p := Flex.New(h, 0, 1)
	g.Protect(p)
	Top.Store(p)
	data := Flex.Bytes(p)
	g.Reset()
	return data[0] // want `used after its protection ended`
}

func flexLinks(g Guard) Ptr {
	links := Flex.Links(g.Acquire(&Top))
	g.Release()
	return links[0].Load() // want `used after its protection ended`
}

func elements(h *Handle) int {
	g := Arrays.Guard(h)
	all := Arrays.Elements(g.Acquire(&Top))
	g.Release()
	return all[0] // want `used after its protection ended`
}

func elementsOf(g Guard) int {
	all := Arrays.ElementsOf(g.Acquire(&Top).Get())
	g.Release()
	return all[0] // want `used after its protection ended`
}

func returned(h *Handle) []byte {
	g := Nodes.Guard(h)
	defer g.Release()
	return g.Acquire(&Top).Get().Array[2:] // want `a node's memory is returned after`
}

type entry struct {
	node *Node
	data []byte
}

func returnedInStruct() *entry {
	loan, _ := Map.Borrow(1)
	defer loan.Release()
	return &entry{node: loan.Value()} // want `a loan's memory is returned after`
}

func returnedInSlice(g Guard, n int) (all []*Node) {
	defer g.Release()
	for range n {
		all = append(all, g.Acquire(&Top).Get())
	}
	return all // want `returned after`
}

func loanBytes() string {
	loan, ok := Cache.Borrow(nil)
	if !ok {
		return ""
	}
	data := loan.Bytes()
	loan.Release()
	return string(data) // want `a loan's memory is used after`
}

func (e *entry) storedAfter(g Guard) {
	n := g.Get()
	g.Release()
	e.node = n // want `used after its protection ended`
}

func (e *entry) storedBefore() {
	if loan, ok := Cache.Borrow(nil); ok {
		defer loan.Release()
		e.data = loan.Bytes() // want `stored here and outlives its protection.*store a copy`
	}
}

type cursor struct{ guard Guard }

func (c *cursor) guardInField() int {
	n := c.guard.Get()
	c.guard.Retire()
	return n.Value // want `used after its protection ended`
}
