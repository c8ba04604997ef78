// Command order has each pattern of plain stores that the library relies on, and the
// library's own fast paths. TestPlainStoresAndLoadsStayWhereTheyAre reads their code.
package main

import (
	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
)

// A reader that sees flag must see a at 1 or 2.
func overwritten(a, flag *reclaim.Word) {
	a.StoreRelease(1)
	flag.StoreRelease(1)
	a.StoreRelease(2)
}

// A guard moves from one node to the next.
func publishedTwice(target, link *atomicx.Uint64) uint64 {
	target.StoreLight(1)
	first := link.Load()
	target.StoreLight(2)
	return first + link.Load()
}

// A light load is neither moved above a store to another word, nor served from an earlier load.
func askedTwice(state, attention *atomicx.Uint64) bool {
	if attention.IsSet() {
		return false
	}
	state.StoreRelease(1)
	return attention.IsSet()
}

// Neighbouring words are not written as one, or out of turn.
func storesInTurn(words *[3]atomicx.Uint64) {
	words[2].StoreRelease(0)
	words[0].StoreRelease(0)
	words[1].StoreRelease(0)
}

func aroundACall(busy *atomicx.Uint64, work func()) {
	busy.StoreRelease(1)
	work()
	busy.StoreRelease(0)
}

type guard = reclaim.GuardPtr[int]

func release(h *reclaim.Handle) { h.Release() }

func open(a *reclaim.Arena[int], h *reclaim.Handle) guard { return a.Guard(h) }

func openPair(a *reclaim.Arena[int], h *reclaim.Handle) (guard, guard) { return a.GuardPair(h) }

func claimAndOpen(a *reclaim.Arena[int]) (guard, *reclaim.Handle) { return a.BorrowGuard() }

func acquire(g guard, link *reclaim.ConcurrentPtr[int]) { g.Acquire(link) }

func acquireIfCheap(g guard, link *reclaim.ConcurrentPtr[int], p reclaim.MarkedPtr[int]) bool {
	return g.AcquireIfCheap(link, p)
}

func snapshot(a *reclaim.Arena[float64], link *reclaim.ConcurrentPtr[float64], p reclaim.MarkedPtr[float64], dst *float64) bool {
	return a.SnapshotIfCheap(link, p, dst)
}

func closeOne(g guard) { g.Release() }

func closePair(g, other guard) { g.ReleaseWith(other) }

func closeAndPark(g guard) { g.ReleaseHandle() }

func closePairAndPark(g, other guard) { g.ReleaseHandleWith(other) }

func allocate(a *reclaim.Arena[int], h *reclaim.Handle) { a.New(h) }

func main() {}
