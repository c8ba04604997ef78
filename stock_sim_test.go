//go:build reclaimsim

package reclaim

import (
	"testing"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/sim"
	"github.com/reclaim/reclaim/internal/core/handshake"
	"github.com/reclaim/reclaim/tests/testkit/partsim"
)

// inRuns keeps all nodes, and lets each retire join a run.
type inRuns struct{}

func (inRuns) NewPlan() Plan {
	return Plan{Join: func(m *Member) Hooks {
		return Hooks{Collect: func() {}, Retire: func(n Node) {
			m.Keep(n, 0)
			m.KeepNext(100, new(Word))
		}}
	}}
}

// The other side only looks, so that one preemption does what takes two against a real visit.
func TestExploreHolderIsSeenWorkingOrAnswersARequest(t *testing.T) {
	for name, prepare := range map[string]func(*Domain, *Handle) (call func()){
		"New": func(d *Domain, h *Handle) func() {
			nodes := NewArena[int](d)
			return func() { nodes.New(h) }
		},
		"flexible New": func(d *Domain, h *Handle) func() {
			nodes := NewFlexArena[int](d)
			return func() { nodes.New(h, 0, 8) }
		},
		"Retire":         retiring((*Arena[int]).Retire),
		"RetireWeighted": retiring(func(a *Arena[int], h *Handle, p MarkedPtr[int]) { a.RetireWeighted(h, p, 1) }),
	} {
		t.Run(name, func(t *testing.T) {
			partsim.Explore(t, sim.Config{Preemptions: 1, MaxSteps: 2000}, func() {
				d := NewDomain(inRuns{})
				h := d.Handle()
				call, w, stock := prepare(d, h), &h.core().Words, h.core().Retired.Stock()
				call()
				call() // from here on it takes the fast path
				uses := func() uint64 { return stock.Caches.Allocated() + stock.Counts().Retired() }
				before, idle := uses(), false
				sim.Go(call)
				sim.Go(func() {
					w.Raise(handshake.ShareGarbage)
					atomicx.HeavyFence()
					idle = w.Load()&handshake.Working == 0 && uses() == before
				})
				if sim.Wait(); idle && w.Wanted(handshake.ShareGarbage) {
					sim.Fail("a holder that was found idle has used its stock, and not seen the request")
				}
			})
		})
	}
}

func retiring(retire func(*Arena[int], *Handle, MarkedPtr[int])) func(*Domain, *Handle) func() {
	return func(d *Domain, h *Handle) func() {
		nodes := NewArena[int](d)
		left := []MarkedPtr[int]{nodes.New(h), nodes.New(h), nodes.New(h)}
		return func() {
			retire(nodes, h, left[0])
			left = left[1:]
		}
	}
}
