package contract

import (
	"encoding/json"
	"expvar"
	"fmt"
	"path"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/hazard"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

func TestStatsNameTheStalledHandle(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		r := f.stalledReader()
		r.SetLabel("report")
		assert.Zero(t, f.Stats().Stall, "a reader is not a stall at once")

		idleFor(3 * time.Second)
		stall := f.Stats().Stall
		assert.Equal(t, 2900*time.Millisecond, stall.Duration)
		assert.Equal(t, r.ID(), stall.Handle)
		assert.Equal(t, "report", stall.Label)
		if testenv.Checked {
			assert.Contains(t, stall.Stack, "guardNew")
			assert.Contains(t, stall.String(), "pinned at:\n"+stall.Stack)
		} else {
			assert.Empty(t, stall.Stack)
		}

		r.leave()
		idleFor(time.Second)
		assert.Zero(t, f.Stats().Stall)
	})
}

func TestLabelEndsWithTheBorrow(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		f.with(func(h *reclaim.Handle) { h.SetLabel("earlier") })
		r := f.stalledReader()
		defer r.leave()
		idleFor(time.Second)
		assert.Equal(t, r.ID(), f.Stats().Stall.Handle)
		assert.Empty(t, f.Stats().Stall.Label)
	})
}

func TestOldestStallIsTheOneReported(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		older := f.stalledReader()
		idleFor(time.Second)
		younger := f.stalledReader()
		defer younger.leave()
		idleFor(time.Second)
		assert.Equal(t, older.ID(), f.Stats().Stall.Handle)
		older.leave()
		idleFor(time.Second)
		assert.Equal(t, younger.ID(), f.Stats().Stall.Handle)
	})
}

func TestStallIsSeenWhileOthersGoOnRetiring(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		r := f.stalledReader()
		defer r.leave()
		for range 30 {
			f.with(func(h *reclaim.Handle) { f.churn(h, 200) })
			idleFor(100 * time.Millisecond)
		}
		assert.Equal(t, r.ID(), f.Stats().Stall.Handle)
		assert.Equal(t, 2900*time.Millisecond, f.Stats().Stall.Duration)
	})
}

// withStallLog runs a test in a domain that reports stalls of a second.
func withStallLog(t *testing.T, test func(*testing.T, *fixture, <-chan reclaim.Stall)) {
	schemesInBubble(t, func(t *testing.T, s schemes.Named) {
		log := make(chan reclaim.Stall, 1000)
		test(t, newFixture(t, s.Default, reclaim.WithStallHandler(time.Second, func(s reclaim.Stall) { log <- s })), log)
	})
}

func TestStallHandlerIsCalledOnceForEachStall(t *testing.T) {
	withStallLog(t, func(t *testing.T, f *fixture, log <-chan reclaim.Stall) {
		for _, label := range []string{"first", "second"} {
			r := f.stalledReader()
			r.SetLabel(label)
			idleFor(900 * time.Millisecond)
			assert.Empty(t, log)
			idleFor(10 * time.Second)
			require.Len(t, log, 1)
			stall := <-log
			stall.Stack = ""
			assert.Equal(t, reclaim.Stall{Duration: time.Second, Handle: r.ID(), Label: label}, stall)
			r.leave()
			idleFor(time.Second)
		}
	})
}

// Something is pending at every tick, behind the same handle, yet never for long.
func TestReaderThatKeepsMovingIsNoStall(t *testing.T) {
	withStallLog(t, func(t *testing.T, f *fixture, log <-chan reclaim.Stall) {
		f.with(func(h *reclaim.Handle) {
			for range 30 {
				g := f.guardNew(h)
				f.with(func(writer *reclaim.Handle) { f.nodes.Retire(writer, g.Ptr()) })
				idleFor(170 * time.Millisecond)
				g.Release()
			}
		})
		assert.Empty(t, log)
	})
}

func TestStallIsNotLaidOnALaterBorrower(t *testing.T) {
	for name, pause := range map[string]time.Duration{"at once": 0, "after a rest": time.Hour} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(t *testing.T, f *fixture) {
				r := f.stalledReader()
				idleFor(2050 * time.Millisecond)
				r.leave()
				f.drain()
				idleFor(pause)
				handles := f.borrow(3)
				defer releaseAll(handles)
				for _, h := range handles {
					h.SetLabel("innocent")
					h.SkipFinalizers()
				}
				f.churn(handles[0], 1)
				if assert.Empty(t, f.Stats().Stall.Label); pause > 0 {
					assert.Zero(t, f.Stats().Stall)
				}
			})
		})
	}
}

// A pausing scheme calls pause in place of its next Collect hook, once it is set.
type pausing struct {
	reclaim.Scheme
	pause atomic.Pointer[func(m *reclaim.Member, collect func())]
}

func (s *pausing) next(pause func(m *reclaim.Member, collect func())) { s.pause.Store(&pause) }

func (s *pausing) NewPlan() reclaim.Plan {
	plan := s.Scheme.NewPlan()
	join := plan.Join
	plan.Join = func(m *reclaim.Member) reclaim.Hooks {
		hooks := join(m)
		collect := hooks.Collect
		hooks.Collect = func() {
			if pause := s.pause.Swap(nil); pause != nil {
				(*pause)(m, collect)
			} else {
				collect()
			}
		}
		return hooks
	}
	return plan
}

func TestSlowSweepInventsNoStall(t *testing.T) {
	schemesInBubble(t, func(t *testing.T, s schemes.Named) {
		scheme := &pausing{Scheme: s.Default}
		f := newFixture(t, scheme, reclaim.WithStallHandler(time.Second, func(s reclaim.Stall) { t.Errorf("reported as %v", s) }))
		r := f.stalledReader()
		idleFor(150 * time.Millisecond)
		scheme.next(func(_ *reclaim.Member, collect func()) {
			collect()
			time.Sleep(3 * time.Second)
		})
		idleFor(100 * time.Millisecond)
		r.leave()
		idleFor(5 * time.Second)
		f.assertAllFreed(1)
	})
}

// While the timer has the node in hand, a Drain sweeps many times and sees no hold.
func TestStallSurvivesSweepsThatMissIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		scheme, log := &pausing{Scheme: hazard.New()}, make(chan reclaim.Stall, 10)
		f := newFixture(t, scheme, reclaim.WithStallHandler(time.Second, func(s reclaim.Stall) { log <- s }))
		r := f.stalledReader()
		defer r.leave()
		r.SetLabel("slow")
		idleFor(2050 * time.Millisecond)
		scheme.next(func(m *reclaim.Member, collect func()) {
			m.Scan(0, func() { time.Sleep(50 * time.Millisecond) }, func(reclaim.Node, uint64) bool { return true })
			collect()
		})
		idleFor(60 * time.Millisecond)
		assert.ErrorContains(t, f.drainFor(10*time.Millisecond), fmt.Sprintf(`last seen blocked for 1.9s by handle %d ("slow")`, r.ID()))
		idleFor(3 * time.Second)
		assert.Len(t, log, 1)
	})
}

func TestLeakedHandleIsFound(t *testing.T) {
	for _, s := range schemes.All {
		t.Run(s.Name, func(t *testing.T) {
			// Such a domain cannot be closed. The bubble takes its timer along.
			synctest.Test(t, func(t *testing.T) {
				f := &fixture{Domain: reclaim.NewDomain(s.Default)}
				f.useArena()
				go func() { f.stalledReader().SetLabel("leaked") }()
				idleFor(time.Second)
				runtime.GC()
				runtime.GC()
				idleFor(time.Second)
				assert.Equal(t, "leaked", f.Stats().Stall.Label)
				assert.Equal(t, counts{pending: 1}, f.counts())
				assert.ErrorIs(t, f.Close(), reclaim.ErrBusy)
			})
		})
	}
}

func TestStallReadsAsAPhrase(t *testing.T) {
	assert.Equal(t, "not blocked", reclaim.Stall{}.String())
	assert.Equal(t, "blocked for 1.5s by handle 3", reclaim.Stall{Duration: 1500100 * time.Microsecond, Handle: 3}.String())
	assert.Equal(t, `blocked for 0s by handle 1 ("scan")`, reclaim.Stall{Handle: 1, Label: "scan"}.String())
}

func TestStatsSuitExpvar(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		r := f.stalledReader()
		defer r.leave()
		r.SetLabel("report")
		f.with(func(h *reclaim.Handle) { f.nodes.Free(h, f.allocate(h, 3)[0]) })
		idleFor(time.Second)

		var got reclaim.Stats
		require.NoError(t, json.Unmarshal([]byte(expvar.Func(func() any { return f.Stats() }).String()), &got))
		assert.Equal(t, reclaim.Stats{
			Scheme: path.Base(t.Name()), Fence: f.fence, Live: 2, Pending: 1, Freed: 1, PendingBytes: nodeSize, Handles: 1,
			ReservedBytes: f.Stats().ReservedBytes, Stall: f.Stats().Stall,
		}, got)
		assert.Equal(t, "report", got.Stall.Label)
	})
}

func TestStatsMayBeReadWhileOthersWork(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		const goroutines, burst = 3, 40
		rounds := testenv.Scale(100)
		var freed int64
		stop := inBackground(1, func() {
			s := f.Stats()
			assert.GreaterOrEqual(t, s.Freed, freed)
			assert.GreaterOrEqual(t, s.Pending, int64(0))
			freed = s.Freed
			runtime.Gosched()
		})
		var wg sync.WaitGroup
		for range goroutines {
			wg.Go(func() {
				for range rounds {
					handles := f.borrow(burst)
					for _, h := range handles {
						h.SetLabel("busy")
						f.churn(h, 1)
					}
					releaseAll(handles)
				}
			})
		}
		wg.Wait()
		f.drain()
		stop()
		f.assertAllFreed(goroutines * rounds * burst)
	})
}
