//go:build reclaimsim

package eager_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/reclaimtest/eager"
)

func ExampleExplore() {
	_, err := eager.Explore(reclaimtest.Config{Preemptions: 1}, func(s *reclaimtest.Sim, d *reclaim.Domain) {
		type counter struct{ n int }
		nodes, h := reclaim.NewArena[counter](d), d.Handle()
		var root reclaim.ConcurrentPtr[counter]
		root.Store(nodes.New(h))
		s.Go(func() {
			if p := root.Load(); !p.IsNil() { // a guard's Acquire would be right
				p.Get().n++
			}
		})
		s.Go(func() {
			nodes.Retire(h, root.Swap(reclaim.MarkedPtr[counter]{}))
			h.Release()
		})
	})
	if failure, ok := errors.AsType[*reclaimtest.Failure](err); ok {
		cause, _, _ := strings.Cut(failure.Cause, "\n")
		fmt.Println(cause)
	}
	// Output: under hazard, thread 1: reclaim: use after free of a eager_test.counter
}

func mustFail(t *testing.T, config reclaimtest.Config, test func(*reclaimtest.Sim, *reclaim.Domain)) *reclaimtest.Failure {
	t.Helper()
	_, err := eager.Explore(config, test)
	var failure *reclaimtest.Failure
	require.ErrorAs(t, err, &failure)
	return failure
}

func TestQueueThatRetiresItsTailIsCaught(t *testing.T) {
	config := reclaimtest.Config{Preemptions: 2}
	// Hazard pointers come first, and pass: the enqueuer's guard on the old tail hides the mistake.
	failure := mustFail(t, config, queueTest(true))
	require.Regexp(t, "^under stampit, .*use after free", failure.Cause)

	replayed := mustFail(t, reclaimtest.Config{Replay: failure.Schedule}, queueTest(true))
	require.Equal(t, failure.Schedule, replayed.Schedule)
	require.Equal(t, failure.Trace, replayed.Trace)
}

func TestRightQueuePasses(t *testing.T) {
	_, err := eager.Explore(reclaimtest.Config{Preemptions: 1}, queueTest(false))
	require.NoError(t, err)
}

// reuses reports whether a freed slot comes back at once.
func reuses(d *reclaim.Domain) bool {
	nodes, h := reclaim.NewArena[int](d), d.Handle()
	defer h.Release()
	first := nodes.New(h)
	nodes.Free(h, first)
	second := nodes.New(h)
	nodes.Free(h, second)
	return first == second
}

func TestEachKindOfProtectionIsSearchedAndThenReuse(t *testing.T) {
	searches := func(config reclaimtest.Config) (all []string) {
		n, err := eager.Explore(config, func(_ *reclaimtest.Sim, d *reclaim.Domain) {
			all = append(all, fmt.Sprint(d.Stats().Scheme, " ", reuses(d)))
		})
		require.NoError(t, err)
		require.Len(t, all, n)
		return slices.Compact(all)
	}
	require.Equal(t, []string{"hazard false", "stampit false", "lfrc false", "hazardera false", "hazard true"}, searches(reclaimtest.Config{}))
	require.Equal(t, []string{"hazard true", "stampit true", "lfrc true", "hazardera true"}, searches(reclaimtest.Config{Reuse: true}))
}

func TestBudgetIsSharedByTheSearches(t *testing.T) {
	n, err := eager.Explore(reclaimtest.Config{Preemptions: 3, MaxSchedules: 50}, queueTest(false))
	require.Equal(t, 50, n)
	require.ErrorIs(t, err, reclaimtest.ErrCutShort)
	require.Equal(t, 5, strings.Count(err.Error(), "cut short after 10 schedules"), err)

	_, err = eager.Explore(reclaimtest.Config{Preemptions: 3, MaxTime: time.Nanosecond}, queueTest(false))
	require.ErrorContains(t, err, "under hazard+reuse, reclaimtest: the search was cut short after 1 schedules")
}

func TestBadInputIsRefused(t *testing.T) {
	for want, config := range map[string]reclaimtest.Config{
		"at least 0":                     {MaxSchedules: -1},
		`"0:1" is not a schedule`:        {Replay: "0:1"},
		`"nosuch/0:1" is not a schedule`: {Replay: "nosuch/0:1"},
	} {
		_, err := eager.Explore(config, queueTest(false))
		require.ErrorContains(t, err, want)
	}
	_, err := eager.Explore(reclaimtest.Config{}, nil)
	require.ErrorContains(t, err, "nil test")
}
