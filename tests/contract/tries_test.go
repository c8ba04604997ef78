package contract

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/reclaim/reclaim"
)

// A hoard is a scheme that frees nothing before the end of its test.
type hoard struct {
	blames, ended bool
	collections   int
}

func (s *hoard) NewPlan() reclaim.Plan {
	return reclaim.Plan{Name: "hoard", Join: func(m *reclaim.Member) reclaim.Hooks {
		return reclaim.Hooks{Retire: func(n reclaim.Node) { m.Keep(n, 0) }, Collect: func() {
			if s.collections++; s.ended {
				m.FreeShared(0)
				m.FreeKept(0)
			} else if s.blames {
				m.Blame(m, 1)
			}
		}}
	}}
}

func TestFullArenaTriesForAsLongAsItCanHelp(t *testing.T) {
	directly := func(f *fixture, try func(*reclaim.Handle)) { f.with(try) }
	inFinalizer := func(f *fixture, try func(*reclaim.Handle)) {
		f.onFinalize(func(h *reclaim.Handle, _ *node) { try(h) })
		f.with(func(h *reclaim.Handle) { f.nodes.Free(h, f.nodes.New(h)) })
	}
	besideASweep := func(f *fixture, try func(*reclaim.Handle)) {
		f.onFinalize(func(*reclaim.Handle, *node) { f.with(try) })
		f.with(func(h *reclaim.Handle) {
			h.SkipFinalizers()
			f.nodes.Free(h, f.nodes.New(h))
		})
		assert.Error(f.t, f.drainFor(0))
	}
	for _, c := range []struct {
		name   string
		blames bool
		call   func(*fixture, func(*reclaim.Handle))
		tries  int
	}{
		{"no reader in the way", false, directly, 26},
		{"behind a reader", true, directly, 9},
		{"behind a reader and beside a sweep", true, besideASweep, 26},
		{"in a finalizer", false, inFinalizer, 1},
	} {
		synctest.Test(t, func(t *testing.T) {
			s := &hoard{blames: c.blames}
			f := newFixture(t, s)
			full, tries := reclaim.NewArena[int](f.Domain, reclaim.WithMaxNodes(1)), 0
			f.with(func(h *reclaim.Handle) { full.Retire(h, full.New(h)) })
			c.call(f, func(h *reclaim.Handle) {
				before := s.collections
				_, err := full.TryNew(h)
				assert.ErrorIs(t, err, reclaim.ErrLimit)
				tries = s.collections - before
			})
			assert.Equal(t, c.tries, tries, c.name)
			s.ended = true
		})
	}
}

func TestArenaFullOfLiveNodesRefusesWithoutSleeping(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		f.useArena(reclaim.WithMaxNodes(1))
		f.with(func(h *reclaim.Handle) {
			f.nodes.New(h)
			start := time.Now()
			_, err := f.nodes.TryNew(h)
			assert.ErrorIs(t, err, reclaim.ErrLimit)
			assert.Zero(t, time.Since(start), "on the bubble's clock")
		})
	})
}
