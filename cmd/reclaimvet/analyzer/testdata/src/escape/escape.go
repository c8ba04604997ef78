package escape

import (
	"bytes"
	"sync"
	"unsafe"

	"github.com/reclaim/reclaim/rcu"

	. "stack"
)

type reader struct{ data []byte }

func (r *reader) Error() string { return string(r.data) }

func (r *reader) keep(value []byte) {
	r.data = value // want `memory lent by View escapes its callback.*keep a copy`
}

func wrong(h *Handle, r *reader, c chan []byte, byKey map[int][]byte) (out []byte, all [][]byte, text string) {
	Cache.View(nil, r.keep)
	Cache.View(nil, func(value []byte) { out = value })                              // want `lent by View`
	Cache.View(nil, func(value []byte) { r.data = value[1:] })                       // want `lent by View`
	Cache.View(nil, func(value []byte) { out = bytes.TrimSpace(value) })             // want `lent by View`
	Cache.View(nil, func(value []byte) { all = append(all, value) })                 // want `lent by View`
	Cache.View(nil, func(value []byte) { byKey[0] = value })                         // want `lent by View`
	Cache.View(nil, func(value []byte) { c <- value })                               // want `lent by View`
	Cache.View(nil, func(value []byte) { go func() { println(value[0]) }() })        // want `lent by View`
	Cache.On(h).View(nil, func(value []byte) { text = unsafe.String(&value[0], 1) }) // want `lent by View`
	Cache.Fill(nil, 1, func(value []byte) error {
		out = value // want `lent by Fill`
		return nil
	})
	Cache.On(h).Fill(nil, 1, func(value []byte) error { return &reader{value} }) // want `lent by Fill`
	return
}

func wrongCell(h *Handle, cell *rcu.Cell[*Node]) (node *Node, value *int, later func() int) {
	cell.Read(func(n *Node) { node = n })                              // want `lent by Read`
	cell.On(h).Read(func(n *Node) { value = &n.Value })                // want `lent by Read`
	cell.Read(func(n *Node) { later = func() int { return n.Value } }) // want `lent by Read`
	return
}

func right(r *reader, c chan []byte, done chan bool) (out []byte, text string) {
	Cache.View(nil, func(value []byte) { out = append(out, value...) })
	Cache.View(nil, func(value []byte) { out = bytes.Clone(value) })
	Cache.View(nil, func(value []byte) { text = string(value) })
	Cache.View(nil, func(value []byte) {
		r.data = value
		defer func() { r.data = nil }()
		text = r.Error()
	})
	Cache.View(nil, func(value []byte) {
		local := reader{value}
		text = local.Error()
	})
	Cache.View(nil, func(value []byte) {
		c <- value
		<-done
	})
	Cache.View(nil, func(value []byte) {
		var wg sync.WaitGroup
		defer wg.Wait()
		wg.Go(func() { println(value[0]) })
	})
	Cache.Fill(nil, 1, func(value []byte) error {
		copy(value, out)
		return nil
	})
	return
}

func rightCell(h *Handle, pointers *rcu.Cell[*Node], values *rcu.Cell[Node]) (node Node, value int) {
	pointers.Read(func(n *Node) { node, value = *n, n.Value })
	values.Read(func(n Node) { node = n })
	Group.On(h).Read(func() { value++ })
	return
}
