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

type scheme struct{}

// The counting is the domain's, where it needs no call for each node.
func (scheme) NewPlan() reclaim.Plan {
	return reclaim.Plan{Name: "lfrc", Protection: reclaim.ByCall, Counted: true, Bounded: true, Join: (*reclaim.Member).CountingHooks}
}
