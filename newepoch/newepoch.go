// Package newepoch implements new epoch-based reclamation (NER).
//
// It is package epoch with the fence moved out to the region. A handle is active
// for as long as it is pinned, and between operations it only refreshes the epoch
// that it shows, so garbage is freed inside a long region too.
//
//   - Stalled reader: one with a guard or a region open holds back all garbage.
//   - Progress: entering and leaving are wait-free for a given number of handles.
//   - Cost: a plain store and a second load for each node that is read, one fence for
//     each region, and a scan of the held handles at every 100th outermost guard.
//   - Pick it for workers that run many operations in one region.
//
// The algorithm is from Thomas Hart, Paul McKenney, Angela Demke Brown and
// Jonathan Walpole, "Performance of memory reclamation for lockless
// synchronization", 2007.
package newepoch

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
	option.AtLeast("newepoch.WithAdvanceInterval", guards, 1)
	return func(s *scheme) { s.Interval = guards }
}

// New returns the NER scheme.
func New(opts ...Option) reclaim.Scheme {
	return option.Apply("newepoch.New", scheme{Interval: 100}, opts)
}

type scheme epochs.Settings

func (s scheme) NewPlan() reclaim.Plan {
	return epochs.Settings(s).Plan("newepoch", policy)
}

func policy(m *reclaim.Member, t *epochs.Thread) reclaim.Hooks {
	var inRegion bool // the member was pinned by a region
	return reclaim.Hooks{
		Pin: func() {
			inRegion = !m.Guarded()
			t.Announce()
		},
		FirstGuard: func() {
			if t.Due() {
				t.Refresh()
				t.TryAdvance()
			}
			if t.Refresh(); inRegion {
				t.Stay()
			}
		},
		Unpin: func() {
			inRegion = false
			t.Leave()
		},
	}
}
