// Package qsbr implements quiescent-state-based reclamation (QSR).
//
// A held handle is assumed to be reading, except at the moments when it says that
// it is not. These quiescent states are the end of its outermost region or guard,
// a New or Retire outside of both, and [reclaim.Handle.Quiesce]. A node is freed
// when every held handle has passed one since. A released handle is offline.
//
//   - Stalled reader: any held handle that stays silent holds back all garbage,
//     from Drain and the timer too, even with nothing open.
//   - Progress: entering and leaving are wait-free for a given number of handles.
//   - Cost: a plain store and a second load for each node that is read, and no
//     announcement. A handle that has garbage scans the held handles at each quiescent
//     state, so open a region around a run of updates.
//   - Pick it for workers that keep their handles, work in regions, and hold no handle while they
//     wait. A plain call that takes a guard is slow, since it must announce its handle.
//
// The algorithm is from Paul McKenney and John Slingwine, "Read-Copy Update: Using
// Execution History to Solve Concurrency Problems", 1998.
package qsbr

import (
	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/base/option"
	"github.com/reclaim/reclaim/internal/scheme/epochs"
)

// Option is an option of [New].
type Option func(*scheme)

// WithAdvanceInterval sets at which exit from a region or guard a handle that has
// garbage checks on the others, at least 1. The default is 1: every one.
func WithAdvanceInterval(exits int) Option {
	option.AtLeast("qsbr.WithAdvanceInterval", exits, 1)
	return func(s *scheme) { s.Interval = exits }
}

// New returns the QSR scheme.
func New(opts ...Option) reclaim.Scheme { return option.Apply("qsbr.New", scheme{Interval: 1}, opts) }

type scheme epochs.Settings

func (s scheme) NewPlan() reclaim.Plan {
	return epochs.Settings(s).Plan("qsbr", policy)
}

func policy(_ *reclaim.Member, t *epochs.Thread) reclaim.Hooks {
	// A member stays active for life. Scans pass over it while it is
	// released, and the domain makes each borrow a fence for such a scheme.
	t.Announce()
	return reclaim.Hooks{
		Borrow:  t.Refresh,
		Quiesce: t.Refresh,
		Unpin: func() {
			if t.Refresh(); !t.HasGarbage() {
				return
			}
			if t.Due() && t.TryAdvance() {
				t.Refresh()
			}
			t.Sweep()
		},
	}
}
