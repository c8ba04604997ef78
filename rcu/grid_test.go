package rcu_test

import (
	"context"
	"runtime"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// inBubble runs test on each scheme with time standing still, so that the
// domain's timer helps only while the test sleeps or waits.
func inBubble(t *testing.T, test func(*testing.T, *reclaim.Domain), opts ...reclaim.Option) {
	for _, s := range schemes.All {
		t.Run(s.Name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { withDomain(t, reclaim.NewDomain(s.Default, opts...), test) })
		})
	}
}

// underStress runs test on each scheme with thresholds of 1, and on so many
// threads that the kernel interrupts them in mid-operation.
func underStress(t *testing.T, test func(*testing.T, *reclaim.Domain)) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(max(8, runtime.NumCPU())))
	for _, s := range schemes.All {
		t.Run(s.Name, func(t *testing.T) { withDomain(t, reclaim.NewDomain(s.Eager), test) })
	}
}

// withDomain closes the domain afterwards, which fails if a handle was leaked.
func withDomain(t *testing.T, d *reclaim.Domain, test func(*testing.T, *reclaim.Domain)) {
	test(t, d)
	require.NoError(t, d.Close())
}

// patience is a context for a wait that should end by itself.
func patience(t *testing.T) context.Context { return within(t, time.Minute) }

func within(t *testing.T, limit time.Duration) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), limit)
	t.Cleanup(cancel)
	return ctx
}

func drain(t *testing.T, d *reclaim.Domain) { require.NoError(t, d.Drain(patience(t))) }

// idle gives the timer the second that it is promised.
func idle() {
	time.Sleep(time.Second)
	synctest.Wait()
}

// A journal records what was released or called, on whichever goroutine.
type journal struct {
	mu      sync.Mutex
	entries []int
}

func (j *journal) add(v int) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.entries = append(j.entries, v)
}

func (j *journal) adding(v int) func() { return func() { j.add(v) } }

func (j *journal) read() []int {
	j.mu.Lock()
	defer j.mu.Unlock()
	return slices.Clone(j.entries)
}

func (j *journal) sorted() []int { return slices.Sorted(slices.Values(j.read())) }

func upTo(n int) (all []int) {
	for i := range n {
		all = append(all, i)
	}
	return all
}

// panicOf returns the message that f panics with.
func panicOf(f func()) (message string) {
	defer func() { message, _ = recover().(string) }()
	f()
	return ""
}
