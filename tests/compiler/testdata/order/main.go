// Command order has each pattern of plain stores that the library relies on, and the
// library's own functions that inline. TestPlainStoresStayWhereTheyAre reads their code.
package main

import (
	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/core/guard"
	"github.com/reclaim/reclaim/internal/core/roster"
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

func claimSeat(s roster.Seats, p int) *roster.Entry { return s.Claim(p) }

func useCache(cs *alloc.Caches, class *alloc.Class) (address uintptr) {
	if cs.Enter() {
		address = cs.Fixed(class).Pop(class)
	}
	cs.Leave()
	return address
}

func acquire(g reclaim.GuardPtr[int], link *reclaim.ConcurrentPtr[int]) { g.Acquire(link) }

func openOnLease(s *guard.Set) bool { return s.OpensOnLease() }

func main() {}
