// Command inline calls each function that must inline, on a line that names it.
// TestHotPathInlines reads what the compiler says about those lines.
package main

import "github.com/reclaim/reclaim"

type node[V any] struct {
	next  reclaim.ConcurrentPtr[node[V]]
	value V
}

// The calls are in generic code, as a container's are.
//
//go:noinline
func visit[V any](g reclaim.GuardPtr[node[V]], link *reclaim.ConcurrentPtr[node[V]]) bool {
	p := g.Acquire(link)                 // inlines Acquire
	ok := g.AcquireIfEqual(link, p)      // inlines AcquireIfEqual AcquireIfCheap
	ok = g.AcquireIfCheap(link, p) && ok // inlines AcquireIfCheap
	p = g.Ptr()                          // inlines Ptr
	n := g.Get()                         // inlines Get Ptr
	p = n.next.Load()                    // inlines Load
	link.Store(p)                        // inlines Store
	link.Init(p)                         // inlines Init
	old := link.Swap(p)                  // inlines Swap
	won := link.CompareAndSwap(p, p)     // inlines CompareAndSwap
	mark := old.Mark()                   // inlines Mark
	p = p.WithMark(mark)                 // inlines WithMark
	n = p.Get()                          // inlines Get
	owned := p.GetOwned()                // inlines GetOwned
	empty := p.IsNil()                   // inlines IsNil
	return ok && won && empty && n == owned
}

//go:noinline
func open[V any](nodes *reclaim.Arena[node[V]], h *reclaim.Handle) {
	g := nodes.Guard(h) // inlines Guard openAtHome
	g.RetireDeferred()  // inlines RetireDeferred retireGuarded Reset
	g.Release()         // inlines Release

	first, second := nodes.GuardPair(h) // inlines GuardPair Guard openAtHome
	first.Retire()                      // inlines Retire retireGuarded Reset
	first.ReleaseWith(second)           // inlines ReleaseWith

	g, _ = nodes.BorrowGuard() // inlines BorrowGuard borrowGuard openAtHome
	g.ReleaseHandle()          // inlines ReleaseHandle park

	first, second, _ = nodes.BorrowGuardPair() // inlines BorrowGuardPair borrowGuard BorrowGuard openAtHome
	first.ReleaseHandleWith(second)            // inlines ReleaseHandleWith park

	h.Release() // inlines Release park
}

func main() {
	new(reclaim.FlexArena[int]).New(nil, 0, 0)
	open[int](nil, nil)
	visit(reclaim.GuardPtr[node[int]]{}, nil)
}
