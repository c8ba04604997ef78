//go:build reclaimsim

package reclaimtest_test

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/reclaimtest"
)

// counting is right, and has more schedules at five preemptions than anyone can wait for.
func counting(s *reclaimtest.Sim) {
	var counter reclaim.Word
	for range 3 {
		s.Go(func() {
			for range 20 {
				counter.Add(1)
			}
		})
	}
}

func ExampleErrCutShort() {
	_, err := reclaimtest.Explore(reclaimtest.Config{Preemptions: 5, MaxSchedules: 2000}, counting)
	fmt.Println(errors.Is(err, reclaimtest.ErrCutShort))
	fmt.Println(err)
	// Output:
	// true
	// reclaimtest: the search was cut short after 2000 schedules, which passed: it is complete for Preemptions: 1, and not for 2
}

func TestSearchSaysHowFarItsBudgetWent(t *testing.T) {
	for want, config := range map[string]reclaimtest.Config{
		"after 1 schedules.*not complete even for Preemptions: 0": {Preemptions: 5, MaxSchedules: 1},
		"after 7 schedules.*Random asks for 100":                  {Preemptions: 5, Random: 100, MaxSchedules: 7},
		"cut short after":                                         {Preemptions: 5, MaxTime: time.Millisecond},
	} {
		_, err := reclaimtest.Explore(config, counting)
		require.ErrorIs(t, err, reclaimtest.ErrCutShort)
		require.Regexp(t, want, err)
	}
}

func TestBudgetThatJustSufficesCutsNothingShort(t *testing.T) {
	for _, config := range []reclaimtest.Config{{Preemptions: 1}, {Preemptions: 1, Random: 10}} {
		config.MaxTime = time.Hour
		needed, err := reclaimtest.Explore(config, counting)
		require.NoError(t, err)
		config.MaxSchedules = needed
		_, err = reclaimtest.Explore(config, counting)
		require.NoError(t, err)
		config.MaxSchedules--
		_, err = reclaimtest.Explore(config, counting)
		require.ErrorIs(t, err, reclaimtest.ErrCutShort)
	}
}

func TestFailureWithinABudgetReplays(t *testing.T) {
	failure := mustFail(t, reclaimtest.Config{Preemptions: 5, MaxSchedules: 100}, lostUpdate)
	require.Equal(t, failure, mustFail(t, reclaimtest.Config{Replay: failure.Schedule}, lostUpdate))
}

func TestLongSearchReportsProgressOnlyWhenVerbose(t *testing.T) {
	const child = "RECLAIM_TEST_PROGRESS"
	if os.Getenv(child) != "" {
		synctest.Test(t, func(t *testing.T) {
			_, err := reclaimtest.Explore(reclaimtest.Config{Preemptions: 2, Random: 12, Name: "naps"}, func(*reclaimtest.Sim) {
				time.Sleep(time.Second)
			})
			require.NoError(t, err)
		})
		return
	}
	run := func(verbose bool) string {
		cmd := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$", fmt.Sprint("-test.v=", verbose))
		cmd.Env = append(os.Environ(), child+"=1")
		output, err := cmd.CombinedOutput()
		require.NoError(t, err, "%s", output)
		return string(output)
	}
	require.Contains(t, run(true), "exploring naps: 5 schedules have passed in 5s, now at Preemptions: 2\n"+
		"exploring naps: 10 schedules have passed in 10s, now at Preemptions: 2\n")
	require.NotContains(t, run(false), "exploring")
}
