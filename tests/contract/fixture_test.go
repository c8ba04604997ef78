package contract

import (
	"context"
	"fmt"
	"os"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

type node struct {
	next  reclaim.ConcurrentPtr[node]
	value int64
}

const nodeSize = 16

// A fixture is a domain with one arena, whose finalizer counts its calls.
type fixture struct {
	*reclaim.Domain
	t             *testing.T
	scheme, fence string
	nodes         *reclaim.Arena[node]
	finalized     atomic.Int64
}

// newFixture fails the test if the domain cannot be closed at its end.
func newFixture(t *testing.T, scheme reclaim.Scheme, opts ...reclaim.Option) *fixture {
	f := &fixture{Domain: reclaim.NewDomain(scheme, opts...), t: t}
	f.scheme, f.fence = f.Stats().Scheme, f.Stats().Fence
	f.useArena()
	t.Cleanup(func() { assert.NoError(t, f.Close()) })
	return f
}

// useArena replaces the arena with one that has the given options.
func (f *fixture) useArena(opts ...reclaim.ArenaOption) {
	f.onFinalize(func(*reclaim.Handle, *node) {}, opts...)
}

// onFinalize replaces the arena with one whose finalizer also calls then.
func (f *fixture) onFinalize(then func(*reclaim.Handle, *node), opts ...reclaim.ArenaOption) {
	f.nodes = reclaim.NewArena[node](f.Domain, append(opts, reclaim.WithFinalizer(func(h *reclaim.Handle, n *node) {
		f.finalized.Add(1)
		then(h, n)
	}))...)
}

// onEach runs a test on all eight schemes, at their defaults.
func onEach(t *testing.T, test func(*testing.T, *fixture), opts ...reclaim.Option) {
	for _, s := range schemes.All {
		t.Run(s.Name, func(t *testing.T) { test(t, newFixture(t, s.Default, opts...)) })
	}
}

// onEachEager is onEach with all thresholds at 1.
func onEachEager(t *testing.T, test func(*testing.T, *fixture), opts ...reclaim.Option) {
	for _, s := range schemes.All {
		t.Run(s.Name+"-eager", func(t *testing.T) { test(t, newFixture(t, s.Eager, opts...)) })
	}
}

// inBubble is onEach on a fake clock: the idle timer runs only while the test sleeps.
func inBubble(t *testing.T, test func(*testing.T, *fixture), opts ...reclaim.Option) {
	schemesInBubble(t, func(t *testing.T, s schemes.Named) { test(t, newFixture(t, s.Default, opts...)) })
}

func schemesInBubble(t *testing.T, test func(*testing.T, schemes.Named)) {
	for _, s := range schemes.All {
		t.Run(s.Name, func(t *testing.T) { synctest.Test(t, func(t *testing.T) { test(t, s) }) })
	}
}

// idleFor lets a bubble's time pass, and its timers finish.
func idleFor(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// with runs work with a borrowed handle.
func (f *fixture) with(work func(*reclaim.Handle)) {
	h := f.Handle()
	defer h.Release()
	work(h)
}

// allocate returns n nodes, each with its index as its value.
func (f *fixture) allocate(h *reclaim.Handle, n int) []reclaim.MarkedPtr[node] {
	ps := make([]reclaim.MarkedPtr[node], n)
	for i := range ps {
		ps[i] = f.nodes.New(h)
		ps[i].Get().value = int64(i)
	}
	return ps
}

func (f *fixture) retire(h *reclaim.Handle, ps []reclaim.MarkedPtr[node]) {
	for _, p := range ps {
		f.nodes.Retire(h, p)
	}
}

// churn allocates and retires n nodes, one at a time.
func (f *fixture) churn(h *reclaim.Handle, n int) {
	for range n {
		f.nodes.Retire(h, f.nodes.New(h))
	}
}

// A reader is a handle that guards one node, which another handle has retired.
// Under every scheme it keeps that node pending.
type reader struct {
	*reclaim.Handle
	guard reclaim.GuardPtr[node]
}

func (f *fixture) stalledReader() reader {
	r := reader{Handle: f.Handle()}
	r.guard = f.guardNew(r.Handle)
	f.with(func(h *reclaim.Handle) { f.nodes.Retire(h, r.guard.Ptr()) })
	return r
}

func (r reader) leave() {
	r.guard.Release()
	r.Release()
}

// guardNew returns a guard that holds a new node.
func (f *fixture) guardNew(h *reclaim.Handle) reclaim.GuardPtr[node] {
	var root reclaim.ConcurrentPtr[node]
	root.Store(f.nodes.New(h))
	g := f.nodes.Guard(h)
	g.Acquire(&root)
	return g
}

func (f *fixture) drain() {
	f.t.Helper()
	require.NoError(f.t, f.drainFor(time.Minute))
}

func (f *fixture) drainFor(patience time.Duration) error {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	return f.Drain(ctx)
}

type counts struct{ live, pending, freed int }

func (f *fixture) counts() counts {
	s := f.Stats()
	return counts{int(s.Live), int(s.Pending), int(s.Freed)}
}

// assertAllFreed checks that n nodes were finalized and freed, and that there are no others.
func (f *fixture) assertAllFreed(n int) {
	f.t.Helper()
	assert.Equal(f.t, counts{freed: n}, f.counts())
	assert.EqualValues(f.t, n, f.finalized.Load(), "calls of the finalizer")
	assert.Zero(f.t, f.Stats().PendingBytes)
}

// panicOf returns the text of f's panic, or "" if it returns.
func panicOf(f func()) (text string) {
	defer func() {
		if r := recover(); r != nil {
			text = fmt.Sprint(r)
		}
	}()
	f()
	return ""
}

// large returns n if RECLAIM_FULL is set, and otherwise a tenth of it or less.
func large(n int) int {
	if os.Getenv("RECLAIM_FULL") != "" {
		return n
	}
	return testenv.Scale(n / 10)
}

// leaveToOthers retires n nodes and finalizes none, under any scheme.
func (f *fixture) leaveToOthers(n int) {
	f.with(func(h *reclaim.Handle) {
		h.SkipFinalizers()
		f.churn(h, n)
	})
}

// leaveOneToOthers does the same for one node of another arena.
func (f *fixture) leaveOneToOthers(arena *reclaim.Arena[int]) {
	f.with(func(h *reclaim.Handle) {
		h.SkipFinalizers()
		arena.Retire(h, arena.New(h))
	})
}

// replace is a typical operation: it reads root, and swaps a new node in.
func (f *fixture) replace(h *reclaim.Handle, root *reclaim.ConcurrentPtr[node]) {
	g := f.nodes.Guard(h)
	defer g.Release()
	g.Acquire(root)
	f.nodes.Retire(h, root.Swap(f.nodes.New(h)))
}
