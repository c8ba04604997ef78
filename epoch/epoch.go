// Package epoch implements epoch-based reclamation (ER).
//
// Each outermost guard announces the global epoch. Now and then a handle checks
// whether all guarded handles have seen that epoch, and if so advances it. A node
// is freed two epochs after it was retired. A region does nothing.
//
//   - Stalled reader: one with a guard open holds back all garbage.
//   - Progress: entering and leaving are wait-free for a given number of handles.
//   - Cost: a plain store and a second load for each node that is read, one fence for
//     each outermost guard, and a scan of the held handles at every 100th.
//   - Pick it for short operations that have no natural batch to put a region around.
//
// The algorithm is from Keir Fraser, "Practical lock-freedom", 2004.
package epoch

import (
	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/base/option"
	"github.com/reclaim/reclaim/internal/scheme/epochs"
)

// Option is an option of [New].
type Option func(*scheme)

// WithAdvanceInterval sets after how many outermost guards a handle tries to
// advance the epoch, at least 1. The default is 100.
func WithAdvanceInterval(guards int) Option {
	option.AtLeast("epoch.WithAdvanceInterval", guards, 1)
	return func(s *scheme) { s.Interval = guards }
}

// New returns the ER scheme.
func New(opts ...Option) reclaim.Scheme {
	return option.Apply("epoch.New", scheme{Interval: 100}, opts)
}

type scheme epochs.Settings

func (s scheme) NewPlan() reclaim.Plan {
	return epochs.Settings(s).Plan("epoch", policy)
}

func policy(_ *reclaim.Member, t *epochs.Thread) reclaim.Hooks {
	return reclaim.Hooks{
		FirstGuard: func() {
			if t.Due() {
				t.TryAdvance()
			}
			t.Announce()
		},
		LastGuard: t.Leave,
	}
}
