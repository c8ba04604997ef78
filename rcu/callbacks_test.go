package rcu_test

import (
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/rcu"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

// skipping runs f with a handle that leaves all finalizers to the timer.
func skipping(d *reclaim.Domain, f func(*reclaim.Handle)) {
	h := d.Handle()
	defer h.Release()
	h.SkipFinalizers()
	f(h)
}

func TestTimerGoesOnAfterAGoexit(t *testing.T) {
	inBubble(t, func(t *testing.T, d *reclaim.Domain) {
		var ran journal
		exit := func(v int) {
			ran.add(v)
			runtime.Goexit()
		}
		c, g := rcu.NewCell(d, 0, exit), rcu.NewGroup(d)
		skipping(d, func(h *reclaim.Handle) {
			c.On(h).Store(1)
			c.On(h).Close()
			g.On(h).Defer(func() { exit(2) })
			g.On(h).Defer(func() { exit(3) })
		})
		idle()
		assert.Equal(t, upTo(4), ran.sorted())
		assert.Zero(t, d.Stats().Pending)
	})
}

func TestValueIsReleasedThoughWeighingItPanics(t *testing.T) {
	inBubble(t, func(t *testing.T, d *reclaim.Domain) {
		var released journal
		c := rcu.NewCell(d, 0, released.add, rcu.WithWeight(func(int) int64 { panic("weight") }))
		assert.Equal(t, "weight", panicOf(func() { c.Store(1) }))
		assert.Equal(t, "weight", panicOf(func() { c.Update(func(int) (int, bool) { return 2, true }) }))
		assert.Equal(t, "weight", panicOf(c.Close))
		drain(t, d)
		assert.Equal(t, upTo(3), released.sorted())
	})
}

func TestChainOfReleasesNeedsLittleStack(t *testing.T) {
	inBubble(t, func(t *testing.T, d *reclaim.Domain) {
		var released, tooDeep atomic.Int64
		var first *rcu.Cell[func()]
		cells, closeNext := testenv.Scale(20_000), func() {}
		for range cells {
			first = rcu.NewCell(d, closeNext, func(next func()) {
				released.Add(1)
				tooDeep.Add(int64(runtime.Callers(2000, make([]uintptr, 1))))
				next()
			})
			closeNext = first.Close
		}
		first.Close()
		drain(t, d)
		assert.EqualValues(t, cells, released.Load())
		assert.Zero(t, tooDeep.Load())
	})
}

func TestGroupViewThatSkipsFinalizersRunsNoCall(t *testing.T) {
	inBubble(t, func(t *testing.T, d *reclaim.Domain) {
		const calls = 5000
		var called journal
		g := rcu.NewGroup(d)
		skipping(d, func(h *reclaim.Handle) {
			section := g.On(h).Enter()
			for i := range calls {
				g.Defer(called.adding(i))
			}
			section.Leave()
			g.On(h).Read(func() {})
			assert.NotEmpty(t, panicOf(section.Leave))
		})
		assert.Empty(t, called.read())
		drain(t, d)
		assert.Equal(t, upTo(calls), called.read())
		assert.Zero(t, d.Stats().Pending)
	})
}
