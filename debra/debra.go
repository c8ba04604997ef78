// Package debra implements distributed epoch-based reclamation (DEBRA).
//
// It is package epoch with the scan spread out. Every so many outermost guards a
// handle checks one other handle, and it advances the epoch once it has been through
// all of them. A region does nothing. There is no DEBRA+, whose signals to a stalled
// reader Go cannot send.
//
//   - Stalled reader: one with a guard open holds back all garbage.
//   - Progress: entering and leaving are wait-free for a given number of handles.
//   - Cost: a plain store and a second load for each node that is read, and one fence
//     for each outermost guard. No guard checks more than one held handle, though it
//     passes the idle ones on its way there. So garbage waits the longer the more
//     handles are held.
//   - Pick it when every operation must cost about the same.
//
// The algorithm is from Trevor Brown, "Reclaiming Memory for Lock-Free Data
// Structures: There has to be a Better Way", 2015.
package debra

import (
	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/base/option"
	"github.com/reclaim/reclaim/internal/scheme/epochs"
)

// Option is an option of [New].
type Option func(*scheme)

// WithCheckInterval sets after how many outermost guards a handle checks the next
// handle, at least 1. The default is 20.
func WithCheckInterval(guards int) Option {
	option.AtLeast("debra.WithCheckInterval", guards, 1)
	return func(s *scheme) { s.Interval = guards }
}

// New returns the DEBRA scheme.
func New(opts ...Option) reclaim.Scheme { return option.Apply("debra.New", scheme{Interval: 20}, opts) }

type scheme epochs.Settings

func (s scheme) NewPlan() reclaim.Plan {
	return epochs.Settings(s).Plan("debra", policy)
}

func policy(m *reclaim.Member, t *epochs.Thread) reclaim.Hooks {
	r := &round{thread: t, self: m}
	return reclaim.Hooks{
		FirstGuard: func() {
			if t.Due() {
				r.checkOne()
			}
			t.Announce()
		},
		LastGuard: t.Leave,
	}
}

// A round is one member's walk through the others, within one epoch. A member
// that has passed may announce again, but then it holds only what it reaches later.
type round struct {
	thread *epochs.Thread
	self   *reclaim.Member
	epoch  uint64
	next   *reclaim.Member // nil if no walk is under way
}

func (r *round) checkOne() {
	if epoch := r.thread.Epoch(); r.next == nil || epoch != r.epoch {
		r.epoch, r.next = epoch, r.skipSelf(r.self.First())
	}
	if r.next != nil {
		if epochs.Lags(r.next, r.epoch) {
			return
		}
		r.next = r.skipSelf(r.next.Next())
	}
	if r.next == nil {
		r.thread.AdvanceFrom(r.epoch)
	}
}

// skipSelf is sound because checkOne runs while the member is inactive.
func (r *round) skipSelf(m *reclaim.Member) *reclaim.Member {
	if m == r.self {
		return m.Next()
	}
	return m
}
