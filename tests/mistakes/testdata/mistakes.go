package main

import (
	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/rcu"
)

// Each function makes one mistake, which its comment names as the table does. A tool has
// caught it if its report points to one of the lines marked "here".

var mistakes = []func(*world){
	loadThenGet, oneGuardForAWalk, stepOffARemovedNode, keepAPointer, keepBytes, escapeFromRead, touchAfterLinking,
	publishBeforeWriting, loadAFreedWord, claimAnothersNode, useOwnedAfterRetire,
	leaveASecondLink, retireHeadBeforeTail, retireWithoutWinning, retireTwice, neverRetire, leakAHandle, leakAGuard, leakARegion,
	releaseTwice, shareAHandle, guardOfAnotherArena,
}

// `Load`, then `Get`
func loadThenGet(w *world) {
	w.Go(func() { sum += w.root.Load().Get().value }) // here
	w.Go(w.pop)
}

// one guard for a walk
func oneGuardForAWalk(w *world) {
	w.Go(func() {
		g, _ := w.nodes.BorrowGuard()
		defer g.ReleaseHandle()
		if !g.Acquire(&w.root).IsNil() {
			g.Acquire(&g.Get().next) // here
		}
	})
	w.Go(w.pop)
}

// following a link of a node that may be removed, with no check
func stepOffARemovedNode(w *world) {
	w.Go(func() {
		h := w.d.Handle()
		defer h.Release()
		first, second := w.nodes.GuardPair(h)
		defer first.ReleaseWith(second)
		if !first.Acquire(&w.root).IsNil() && !second.Acquire(&first.Get().next).IsNil() {
			sum += second.Get().value // here
		}
	})
	w.Go(func() {
		w.pop()
		w.pop()
	})
}

// reading through a `*T` after its guard is released
func keepAPointer(w *world) {
	h := w.d.Handle()
	defer h.Release()
	g := w.nodes.Guard(h)
	n := g.Acquire(&w.root).Get()
	g.Release()
	w.pop()
	sum += n.value // here
}

// reading a flexible node's bytes after it is retired
func keepBytes(w *world) {
	h := w.d.Handle()
	defer h.Release()
	blobs := reclaim.NewFlexArena[int](w.d)
	var root reclaim.ConcurrentPtr[int]
	root.Store(blobs.New(h, 0, 8))
	g := blobs.Guard(h)
	defer g.Release()
	data := blobs.Bytes(g.Acquire(&root))
	g.Retire()
	sum += int(data[0]) // here
}

// keeping the value of a `Read` callback
func escapeFromRead(w *world) {
	cell := rcu.NewCell(w.d, []byte("value"), nil)
	defer cell.Close()
	var kept []byte
	cell.Read(func(value []byte) { kept = value }) // here
	sum += len(kept)
}

// using a new node after linking it
func touchAfterLinking(w *world) {
	w.Go(func() {
		h := w.d.Handle()
		defer h.Release()
		p := w.nodes.New(h)
		w.push(p)
		p.Get().value = 1 // here
	})
	w.Go(w.pop)
}

// setting a `Word` before writing the data that it announces
func publishBeforeWriting(w *world) {
	var ready reclaim.Word
	var value *int
	w.Go(func() {
		ready.Store(1)
		value = new(42)
	})
	w.Go(func() {
		if ready.Load() == 1 {
			sum += *value // here
		}
	})
}

// loading a `Word` of a node that is freed
func loadAFreedWord(w *world) {
	g, _ := w.nodes.BorrowGuard()
	n := g.Acquire(&w.root).Get()
	g.ReleaseHandle()
	w.pop()
	sum += int(n.count.Load()) // here
}

// `GetOwned` of a node that another goroutine may retire
func claimAnothersNode(w *world) {
	w.Go(func() { sum += w.root.Load().GetOwned().value }) // here
	w.Go(w.pop)
}

// `GetOwned` of a node after retiring it
func useOwnedAfterRetire(w *world) {
	h := w.d.Handle()
	defer h.Release()
	p := w.root.Load()
	w.root.Store(p.GetOwned().next.Load())
	w.nodes.Retire(h, p)
	sum += p.GetOwned().value // here
}

// retiring a node that a second link still leads to
func leaveASecondLink(w *world) {
	var tail reclaim.ConcurrentPtr[node]
	tail.Store(w.root.Load())
	w.pop()
	g, _ := w.nodes.BorrowGuard()
	defer g.ReleaseHandle()
	sum += g.Acquire(&tail).Get().value // here
}

// retiring a node before a second link has moved on, as a queue's tail does
func retireHeadBeforeTail(w *world) {
	var tail reclaim.ConcurrentPtr[node]
	first := w.root.Load()
	tail.Store(first)
	w.Go(func() {
		g, _ := w.nodes.BorrowGuard()
		defer g.ReleaseHandle()
		if p := g.Acquire(&tail); !p.IsNil() {
			sum += p.Get().value // here
		}
	})
	w.Go(func() {
		w.pop()
		tail.Store(reclaim.MarkedPtr[node]{})
	})
}

// retiring without having won the compare-and-swap
func retireWithoutWinning(w *world) {
	remove := func() {
		g, _ := w.nodes.BorrowGuard()
		defer g.ReleaseHandle()
		top := g.Acquire(&w.root)
		w.root.CompareAndSwap(top, top.Get().next.Load())
		g.Retire() // here
	}
	w.Go(remove)
	w.Go(remove)
}

// retiring a node twice
func retireTwice(w *world) {
	h := w.d.Handle()
	defer h.Release()
	p := w.nodes.New(h)
	w.nodes.Retire(h, p)
	w.nodes.Retire(h, p) // here
}

// never retiring a node
func neverRetire(w *world) {
	h := w.d.Handle()
	defer h.Release()
	w.nodes.New(h) // here
}

// not releasing a handle
func leakAHandle(w *world) {
	h := w.d.Handle() // here
	sum += h.ID()
}

// not releasing a guard
func leakAGuard(w *world) {
	h := w.d.Handle()
	defer h.Release()
	g := w.nodes.Guard(h) // here
	sum += g.Acquire(&w.root).Get().value
}

// not leaving a region
func leakARegion(w *world) {
	h := w.d.Handle()
	defer h.Release()
	h.Enter() // here
}

// releasing a guard twice
func releaseTwice(w *world) {
	h := w.d.Handle()
	defer h.Release()
	g := w.nodes.Guard(h)
	g.Release()
	g.Release() // here
}

// one handle in two goroutines
func shareAHandle(w *world) {
	h := w.d.Handle()
	w.Go(func() { w.nodes.Free(h, w.nodes.New(h)) }) // here
	w.Go(func() { w.nodes.Free(h, w.nodes.New(h)) }) // here
	w.Wait()
	h.Release()
}

// a guard of another arena
func guardOfAnotherArena(w *world) {
	g, _ := reclaim.NewArena[node](w.d).BorrowGuard()
	defer g.ReleaseHandle()
	g.Acquire(&w.root) // here
}
