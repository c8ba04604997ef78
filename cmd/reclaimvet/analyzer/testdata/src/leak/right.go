package leak

import (
	"iter"
	"log"

	. "stack"
)

func defers() {
	h := Domain.Handle()
	defer h.Release()
	defer h.Enter().Leave()
	defer Group.On(h).Enter().Leave()
	a, b := Nodes.GuardPair(h)
	defer func() { a.ReleaseWith(b) }()
}

func defersInLoop(h *Handle, n int) {
	for range n {
		g := Nodes.Guard(h)
		defer g.Release()
	}
}

func defersInRangeFunc(h *Handle, keys iter.Seq[int]) {
	for range keys {
		g := Nodes.Guard(h)
		defer g.Release()
	}
}

func renews(h *Handle, n int) {
	r := h.Enter()
	for i := range n {
		if i%100 == 0 {
			r.Leave()
			r = h.Enter()
		}
	}
	r.Leave()
}

func absent() int {
	loan, ok := Map.Borrow(1)
	if !ok {
		return 0
	}
	defer loan.Release()
	return loan.Value().Value
}

func asserted(assert func(bool) bool) {
	loan, ok := Cache.Borrow(nil)
	if assert(ok) {
		loan.Release()
	}
}

func neverReturns(n int) {
	h := Domain.Handle()
	switch n {
	case 0:
		panic("failed")
	case 1:
		log.Fatal("failed")
	default:
		for {
			Push(h)
		}
	}
}

type worker struct {
	handle *Handle
	shared bool
}

func toCaller() *Handle                  { return Domain.Handle() }
func toStruct() worker                   { return worker{handle: Domain.Handle()} }
func toField(w *worker)                  { w.handle = Domain.Handle() }
func toSlice(all []*Handle) []*Handle    { return append(all, Domain.Handle()) }
func toMap(all map[int]*Handle)          { all[0] = Domain.Handle() }
func toChannel(c chan *Handle)           { c <- Domain.Handle() }
func toCallee()                          { Finish(Domain.Handle()) }
func toKeeper(w *worker)                 { w.keep(Domain.Handle()) }
func toUnknown(f func(*Handle))          { f(Domain.Handle()) }
func toInterface(f func(any))            { f(Domain.Handle()) }
func toMethodValue(later func(f func())) { later(Domain.Handle().Release) }

func (w *worker) keep(h *Handle) { w.handle = h }

func toLiteral() func() {
	h := Domain.Handle()
	return func() { h.Release() }
}

func deferredBeforeOpening(need bool) {
	var h *Handle
	defer func() {
		if h != nil {
			h.Release()
		}
	}()
	if need {
		h = Domain.Handle()
	}
}

func sameCondition(w *worker, n int) {
	var a, b *Handle
	if !w.shared {
		a = Domain.Handle()
	}
	if n > 0 {
		b = Domain.Handle()
	}
	if !w.shared {
		a.Release()
	}
	if n <= 0 {
		return
	}
	b.Release()
}

func flag(h *Handle) {
	mine := false
	if h == nil {
		h, mine = Domain.Handle(), true
	}
	if Push(h); mine {
		h.Release()
	}
}

func nilTest(h *Handle, need bool) {
	var g Guard
	if need {
		g = Nodes.Guard(h)
	}
	if g != (Guard{}) {
		g.Release()
	}
}
