package stale

import (
	"bytes"
	"fmt"

	. "stack"
)

func copies(g Guard) (Node, int) {
	n := g.Acquire(&Top).Get()
	whole, value := *n, n.Value
	g.Release()
	return whole, value
}

func clones() ([]byte, []byte, []byte, string) {
	loan, _ := Cache.Borrow(nil)
	defer loan.Release()
	data := loan.Bytes()
	return bytes.Clone(data), append([]byte(nil), data...), append(data[:0:0], data...), string(data)
}

func onlyCompared(g Guard) (bool, int) {
	n, data := g.Get(), Flex.Bytes(g.Ptr())
	g.Release()
	return n != nil, len(data)
}

func secondGuard(a, b Guard) int {
	p := a.Acquire(&Top)
	if !b.AcquireIfEqual(&Top, p) {
		return 0
	}
	a.Release()
	return p.Get().Value
}

func winnerKeepsIt(h *Handle, g Guard) (value int) {
	top := g.Acquire(&Top)
	if Top.CompareAndSwap(top, Ptr{}) {
		g.Reset()
		value = top.Get().Value
		Nodes.Retire(h, top)
	}
	return value
}

func retiredButGuarded(h *Handle, g Guard) int {
	top := g.Acquire(&Top)
	Nodes.Retire(h, top)
	return top.Get().Value
}

func callerMayGuard(h *Handle, p Ptr) int {
	Nodes.Retire(h, p)
	return p.Get().Value
}

func neverShared(h *Handle, g Guard) {
	p := Nodes.New(h)
	g.Protect(p)
	g.Reset()
	p.Get().Value = 1
}

func returnsGuardToo(h *Handle) (Guard, *Node) {
	g := Nodes.Guard(h)
	return g, g.Acquire(&Top).Get()
}

func (e *entry) takesItBack(g Guard, work func()) {
	e.node = g.Get()
	work()
	e.node = nil
	g.Release()
}

func (c *cursor) swap() {}

func (c *cursor) calleeMaySwap() int {
	n := c.guard.Get()
	c.swap()
	c.guard.Reset()
	return n.Value
}

func clearedBeforeReturn(g Guard, work func(*entry)) (*entry, entry) {
	defer g.Release()
	a := &entry{node: g.Get()}
	work(a)
	b := entry{node: g.Get()}
	b.node = nil
	return a, b
}

func firstOfEach(g Guard, n int) (sum int) {
	var batch []*Node
	for range n {
		batch = append(batch[:0], g.Acquire(&Top).Get())
		sum += batch[0].Value
	}
	return sum
}

func errorOfACopy() (err error) {
	loan, ok := Cache.Borrow(nil)
	if !ok {
		return nil
	}
	defer loan.Release()
	return fmt.Errorf("bad value %q", loan.Bytes())
}
