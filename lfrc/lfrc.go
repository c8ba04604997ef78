// Package lfrc implements lock-free reference counting.
//
// Each node counts the guards that hold it, and a retired node is freed by the
// very call that drops the last. A region does nothing. A reader may count itself
// in too late, on a slot that is free or reused by then, and count itself out
// again. So the count outlives the node, and an arena's slabs stay until it is
// closed.
//
//   - Stalled reader: holds back only the nodes that it guards.
//   - Progress: lock-free.
//   - Cost: two atomic writes for each node that is read, to a word that all its
//     readers share. Three words of header for each node.
//   - Pick it when a resource must be released at once, and operations touch few
//     nodes.
//
// The algorithm is from John Valois, "Lock-Free Data Structures", 1995, as
// corrected by Maged Michael and Michael Scott, "Correction of a Memory Management
// Method for Lock-Free Data Structures", 1995. Links are not counted one by one: a
// node that is not retired counts as referenced.
package lfrc

import (
	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/base/option"
)

// Option is an option of [New]. The algorithm has no parameters, so there are
// none as yet.
type Option func(*scheme)

// New returns the LFRC scheme.
func New(opts ...Option) reclaim.Scheme { return option.Apply("lfrc.New", scheme{}, opts) }

// A node's header is its count of guards above the retired flag. A retire sets the
// flag if the count is not 0, and whoever clears it frees the node. The top
// bits count how often it was set, which tells one stall from the next.
const (
	retired   = 1
	oneGuard  = 2
	oneLife   = 1 << 40
	guardBits = oneLife - oneGuard
)

type scheme struct{}

func (scheme) NewPlan() reclaim.Plan {
	return reclaim.Plan{Name: "lfrc", Protection: reclaim.ByCall, Counted: true, Bounded: true, Join: join}
}

type thread struct{ member *reclaim.Member }

func join(m *reclaim.Member) reclaim.Hooks {
	t := thread{m}
	// Count in before the caller reads the link again. If a retire's load comes
	// after that, it sees the count. If it comes before, the node was unlinked
	// already, and the caller will not use it.
	protect := func(next, prev reclaim.Node) {
		if next.Address() != 0 {
			next.Header().Add(oneGuard)
		}
		if prev.Address() == 0 {
			return
		}
		if left := prev.Header().Add(^uint64(oneGuard - 1)); left%oneLife == retired {
			t.claim(prev, left)
		}
	}
	return reclaim.Hooks{Protect: protect, Retire: t.retire, Collect: t.blame}
}

// claim tests the count and takes the flag in one step. That is Michael and Scott's
// correction: apart, a late reader could free the node a second time. If one has
// counted in meanwhile, the claim passes to it.
func (t thread) claim(n reclaim.Node, unguarded uint64) {
	if n.Header().CompareAndSwap(unguarded, unguarded-retired) {
		t.member.Free(n)
	}
}

func (t thread) retire(n reclaim.Node) {
	for count := n.Header(); ; {
		old := count.Load()
		if old&guardBits == 0 {
			t.member.Free(n)
			return
		}
		if count.CompareAndSwap(old, old+oneLife|retired) {
			return
		}
	}
}

// blame is all there is to collecting, since no node waits for anything but a guard.
func (t thread) blame() {
	for m := t.member.First(); m != nil; m = m.Next() {
		for n := range m.Nodes() {
			if count := n.Header().Load(); count&retired != 0 {
				t.member.Blame(m, uint64(n.Address())^count&^guardBits)
			}
		}
	}
}
