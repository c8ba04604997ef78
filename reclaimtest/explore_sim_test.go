//go:build reclaimsim

package reclaimtest_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lfrc"
	"github.com/reclaim/reclaim/reclaimtest"
)

// lostUpdate needs one preemption to fail.
func lostUpdate(s *reclaimtest.Sim) {
	var counter reclaim.Word
	for range 2 {
		s.Go(func() { counter.Store(counter.Load() + 1) })
	}
	s.Wait()
	if counter.Load() != 2 {
		s.Failf("an update was lost")
	}
}

func ExampleExplore() {
	_, err := reclaimtest.Explore(reclaimtest.Config{Preemptions: 1}, func(s *reclaimtest.Sim) {
		var counter reclaim.Word
		for range 2 {
			s.Go(func() { counter.Store(counter.Load() + 1) })
		}
		s.Wait()
		if n := counter.Load(); n != 2 {
			s.Failf("two increments made %d", n)
		}
	})
	if failure, ok := errors.AsType[*reclaimtest.Failure](err); ok {
		fmt.Println(failure.Cause)
	}
	// Output: thread 0: two increments made 1
}

func mustFail(t *testing.T, config reclaimtest.Config, test func(*reclaimtest.Sim)) *reclaimtest.Failure {
	t.Helper()
	_, err := reclaimtest.Explore(config, test)
	var failure *reclaimtest.Failure
	require.ErrorAs(t, err, &failure)
	return failure
}

func TestExhaustiveSearchTriesEachInterleavingOnce(t *testing.T) {
	// Two threads of three steps interleave in C(6,3) ways, and two of them
	// need no preemption.
	for preemptions, want := range map[int]int{0: 2, 10: 20} {
		seen := map[string]bool{}
		_, err := reclaimtest.Explore(reclaimtest.Config{Preemptions: preemptions}, func(s *reclaimtest.Sim) {
			var w reclaim.Word
			order := ""
			for _, name := range []string{"a", "b"} {
				s.Go(func() {
					for range 3 {
						w.Add(1)
						order += name
					}
				})
			}
			s.Wait()
			seen[order] = true
		})
		require.NoError(t, err)
		require.Len(t, seen, want)
	}
}

func TestFailureReplaysExactly(t *testing.T) {
	for _, config := range []reclaimtest.Config{{Preemptions: 1}, {Preemptions: 1, Random: 200, Seed: 7}} {
		first := mustFail(t, config, lostUpdate)
		require.Regexp(t, `thread 1 +explore_sim_test.go:\d+`, first.Trace)
		require.Equal(t, first, mustFail(t, config, lostUpdate))
		require.Equal(t, first, mustFail(t, reclaimtest.Config{Replay: first.Schedule}, lostUpdate))
	}
}

func TestTraceNamesGenericFunctionsAndMethods(t *testing.T) {
	failure := mustFail(t, reclaimtest.Config{}, func(s *reclaimtest.Sim) {
		d := s.Domain(lfrc.New())
		nodes := reclaim.NewArena[int](d)
		nodes.New(d.Handle())
		s.Failf("show the trace")
	})
	require.Regexp(t, `\.go:\d+ +NewArena: `, failure.Trace)
	require.Regexp(t, `\.go:\d+ +New: `, failure.Trace)
}

func TestReleaseStoreIsDelayedUntilAFence(t *testing.T) {
	dekker := func(store func(*reclaim.Word, uint64)) func(*reclaimtest.Sim) {
		return func(s *reclaimtest.Sim) {
			var flags [2]reclaim.Word
			var unseen int
			for i := range flags {
				s.Go(func() {
					if store(&flags[i], 1); flags[1-i].Load() == 0 {
						unseen++
					}
					flags[i].Load() // a step at which to be preempted
				})
			}
			if s.Wait(); unseen == 2 {
				s.Failf("neither saw the other")
			}
		}
	}
	config := reclaimtest.Config{Preemptions: 2}
	require.Contains(t, mustFail(t, config, dekker((*reclaim.Word).StoreRelease)).Cause, "neither saw")
	_, err := reclaimtest.Explore(config, dekker((*reclaim.Word).Store))
	require.NoError(t, err)
}

func TestSpinLockIsNotLockFree(t *testing.T) {
	spinLock := func(s *reclaimtest.Sim) {
		var lock reclaim.Word
		for range 2 {
			s.Go(func() {
				for !lock.CompareAndSwap(0, 1) {
					s.Yield()
				}
				lock.Store(0)
			})
		}
	}
	_, err := reclaimtest.Explore(reclaimtest.Config{Preemptions: 2}, spinLock)
	require.NoError(t, err)
	require.Contains(t, mustFail(t, reclaimtest.Config{Freeze: true, MaxSteps: 100}, spinLock).Cause, "not lock-free")
}

func TestExplorerNamesEachKindOfFailure(t *testing.T) {
	type arena = *reclaim.Arena[int]
	for want, misuse := range map[string]func(arena, *reclaim.Handle){
		"use after free": func(a arena, h *reclaim.Handle) {
			p := a.New(h)
			a.Retire(h, p)
			p.Get()
		},
		"double retire": func(a arena, h *reclaim.Handle) {
			p := a.New(h)
			a.Free(h, p)
			a.Free(h, p)
		},
		"1 nodes were never retired": func(a arena, h *reclaim.Handle) {
			a.New(h)
			h.Release()
		},
		"1 handles were never released": func(arena, *reclaim.Handle) {},
		"livelock": func(arena, *reclaim.Handle) {
			for w := new(reclaim.Word); w.Load() == 0; {
				w.Store(0)
			}
		},
		"boom": func(arena, *reclaim.Handle) { panic("boom") },
	} {
		failure := mustFail(t, reclaimtest.Config{MaxSteps: 2000}, func(s *reclaimtest.Sim) {
			d := s.Domain(lfrc.New())
			s.Go(func() { misuse(reclaim.NewArena[int](d), d.Handle()) })
		})
		require.Contains(t, failure.Cause, want)
	}
}

func TestExplorerRefusesATestThatIsNotDeterministic(t *testing.T) {
	runs := 0
	failure := mustFail(t, reclaimtest.Config{Preemptions: 1}, func(s *reclaimtest.Sim) {
		runs++
		for range 1 + runs {
			s.Go(func() { new(reclaim.Word).Load() })
		}
	})
	require.Contains(t, failure.Cause, "not deterministic")
}

func TestExplorerRefusesABadConfig(t *testing.T) {
	for want, config := range map[string]reclaimtest.Config{
		"at least 0":        {Preemptions: -1},
		"is not a schedule": {Replay: "3:1,2:1"},
		"does not fit":      {Replay: "0:9"},
		"MaxSchedules":      {MaxSchedules: -1},
		"MaxTime":           {MaxTime: -1},
	} {
		_, err := reclaimtest.Explore(config, lostUpdate)
		require.ErrorContains(t, err, want)
	}
}
