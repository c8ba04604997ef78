package contract

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/reclaim/reclaim"
)

// A hoard is a scheme that frees nothing before the end of its test.
type hoard struct {
	blames bool
	ended  atomic.Bool // the domain's timer may collect as the test ends
}

func (s *hoard) NewPlan() reclaim.Plan {
	return reclaim.Plan{Name: "hoard", Join: func(m *reclaim.Member) reclaim.Hooks {
		return reclaim.Hooks{Retire: func(n reclaim.Node) { m.Keep(n, 0) }, Collect: func() {
			if s.ended.Load() {
				m.FreeShared(0)
				m.FreeKept(0)
			} else if s.blames {
				m.Blame(m, 1)
			}
		}}
	}}
}

func TestFullArenaWaitsForAsLongAsItCanHelp(t *testing.T) {
	directly := func(f *fixture, try func(*reclaim.Handle)) { f.with(try) }
	inRegion := func(f *fixture, try func(*reclaim.Handle)) {
		f.with(func(h *reclaim.Handle) {
			defer h.Enter().Leave()
			try(h)
		})
	}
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
		opts   []reclaim.ArenaOption
		waits  time.Duration
	}{
		{"no reader in the way", false, directly, nil, 10 * time.Millisecond},
		{"behind a reader", true, directly, nil, 10 * time.Millisecond},
		{"with much patience", true, directly, []reclaim.ArenaOption{reclaim.WithPatience(time.Minute)}, time.Minute},
		{"with none", true, directly, []reclaim.ArenaOption{reclaim.WithPatience(0)}, 0},
		{"behind its own region", true, inRegion, nil, time.Nanosecond},
		{"beside a sweep", true, besideASweep, nil, 10 * time.Millisecond},
		{"in a finalizer", false, inFinalizer, nil, 0},
	} {
		synctest.Test(t, func(t *testing.T) {
			s := &hoard{blames: c.blames}
			f := newFixture(t, s)
			full, waited := reclaim.NewArena[int](f.Domain, append(c.opts, reclaim.WithMaxNodes(1))...), time.Duration(-1)
			f.with(func(h *reclaim.Handle) { full.Retire(h, full.New(h)) })
			c.call(f, func(h *reclaim.Handle) {
				start := time.Now()
				_, err := full.TryNew(h)
				assert.ErrorIs(t, err, reclaim.ErrLimit)
				waited = time.Since(start)
			})
			assert.Equal(t, c.waits, waited, c.name)
			s.ended.Store(true)
		})
	}
}

func TestArenaFullOfLiveNodesRefusesWithoutSleeping(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		reader := f.stalledReader() // on another arena, whose garbage is of no account
		defer reader.leave()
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
