//go:build reclaimcheck

package contract

import (
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lfrc"
	"github.com/reclaim/reclaim/stampit"
)

// retireHere is the frame that the reports must show.
func (f *fixture) retireHere(p reclaim.MarkedPtr[node]) {
	f.with(func(h *reclaim.Handle) { f.nodes.Retire(h, p) })
}

const showsRetire = `(?s)retired at:\n.*retireHere.*check_test\.go:\d+`

// freedNode returns both kinds of pointer to a node that has been freed.
func (f *fixture) freedNode() (p reclaim.MarkedPtr[node], raw *node) {
	f.with(func(h *reclaim.Handle) { p = f.nodes.New(h) })
	raw = p.Get()
	raw.value = 42
	f.retireHere(p)
	f.drain()
	return p, raw
}

func TestUseAfterFreeShowsWhereTheNodeWasRetired(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		p, raw := f.freedNode()
		h := f.Handle()
		defer h.Release()
		assert.NotContains(t, f.allocate(h, 100), p, "the slot is in quarantine")
		assert.NotEqualValues(t, 42, raw.value, "and poisoned")

		g := f.nodes.Guard(h)
		defer g.Release()
		var none reclaim.MarkedPtr[node]
		for name, use := range map[string]func(){
			"Get":            func() { p.Get() },
			"GetOwned":       func() { p.GetOwned() },
			"marked Get":     func() { p.WithMark(1).Get() },
			"Load":           func() { raw.next.Load() },
			"Init":           func() { raw.next.Init(none) },
			"CompareAndSwap": func() { raw.next.CompareAndSwap(none, none) },
			"Acquire":        func() { g.Acquire(&raw.next) },
			"AcquireIfEqual": func() { g.AcquireIfEqual(&raw.next, none) },
		} {
			report := panicOf(use)
			assert.Contains(t, report, "use after free of a contract.node", name)
			assert.Regexp(t, showsRetire+`.*freed at:`, report, name)
		}
	})
}

func TestGuardOnADanglingLinkIsCaught(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		p, _ := f.freedNode()
		var dangling reclaim.ConcurrentPtr[node]
		dangling.Store(p)
		f.with(func(h *reclaim.Handle) {
			g := f.nodes.Guard(h)
			defer g.Release()
			report := panicOf(func() {
				g.Acquire(&dangling)
				g.Get()
			})
			assert.Contains(t, report, "use after free")
			assert.Regexp(t, showsRetire, report)
		})
	})
}

func TestStoreToAFreedLinkIsCaughtAtOnce(t *testing.T) {
	f := &fixture{Domain: reclaim.NewDomain(stampit.New()), t: t} // too damaged to close
	f.useArena()
	_, raw := f.freedNode()
	report := panicOf(func() { raw.next.Store(reclaim.MarkedPtr[node]{}) })
	assert.Contains(t, report, "use after free")
	assert.Regexp(t, showsRetire, report)
}

func TestEachUseOfAFreedWordIsCaughtAtOnce(t *testing.T) {
	for name, use := range map[string]func(*reclaim.Word){
		"Load":                  func(w *reclaim.Word) { w.Load() },
		"Store":                 func(w *reclaim.Word) { w.Store(1) },
		"StoreRelease":          func(w *reclaim.Word) { w.StoreRelease(1) },
		"Add":                   func(w *reclaim.Word) { w.Add(1) },
		"Swap":                  func(w *reclaim.Word) { w.Swap(1) },
		"failed CompareAndSwap": func(w *reclaim.Word) { w.CompareAndSwap(0, 1) },
	} {
		d := reclaim.NewDomain(lfrc.New()) // too damaged to close
		words, h := reclaim.NewArena[reclaim.Word](d), d.Handle()
		p := words.New(h)
		w := p.Get()
		use(w)
		words.Retire(h, p)
		assert.Regexp(t, `(?s)use after free of a reclaim.Word.*retired at:.*check_test\.go`, panicOf(func() { use(w) }), name)
	}
}

func TestPlainWriteToAFreedNodeIsCaughtLater(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		_, raw := f.freedNode()
		raw.value = 7
		report := panicOf(func() { _ = f.Close() })
		assert.Contains(t, report, "was written to after it was freed")
		assert.Regexp(t, showsRetire, report)
	})
}

func TestDoubleRetireShowsTheFirst(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		h := f.Handle()
		g := f.guardNew(h)
		p := g.Ptr()
		f.retireHere(p)
		check := func(again func()) {
			report := panicOf(again)
			assert.Contains(t, report, "double retire of a contract.node")
			assert.Regexp(t, showsRetire, report)
		}
		check(func() { f.nodes.Retire(h, p.WithMark(1)) })
		check(func() { f.nodes.Free(h, p) })
		check(g.Retire)
		g.Release()
		h.Release()
		f.drain()
		check(func() { f.retireHere(p) })
		f.assertAllFreed(1)
	})
}

func TestNodeOfAnotherArenaIsRefused(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		other := reclaim.NewArena[node](f.Domain)
		f.with(func(h *reclaim.Handle) {
			var link reclaim.ConcurrentPtr[node]
			link.Store(other.New(h))
			g := f.nodes.Guard(h)
			defer g.Release()
			for _, misuse := range []func(){func() { g.Acquire(&link) }, func() { g.AcquireIfEqual(&link, link.Load()) }} {
				assert.Regexp(t, `(?s)guard of another arena or domain.*arena made at:.*newFixture`, panicOf(misuse))
			}
			g.Protect(link.Load())
			for _, misuse := range []func(){g.Retire, func() { f.nodes.Retire(h, link.Load()) }, func() { f.nodes.Free(h, link.Load()) }} {
				assert.Regexp(t, `(?s)node of another arena.*arena made at:.*newFixture`, panicOf(misuse))
			}
		})
		assert.Equal(t, counts{live: 1}, f.counts())
	})
}

func releaseHere(h *reclaim.Handle) { h.Release() }

func TestReleasedHandleIsKnownAfterReuse(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		stale := f.Handle()
		id := stale.ID()
		releaseHere(stale)
		f.with(func(h *reclaim.Handle) {
			require.Equal(t, id, h.ID())
			for _, misuse := range []func(){stale.Release, func() { f.nodes.New(stale) }} {
				assert.Regexp(t, `(?s)use of a released handle, or handle released twice\nreleased at:.*releaseHere`, panicOf(misuse))
			}
		})
	})
}

func TestReleasedGuardAndRegionAreKnownAfterReuse(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		f.with(func(h *reclaim.Handle) {
			region, g := h.Enter(), f.nodes.Guard(h)
			g.Release()
			region.Leave()
			defer h.Enter().Leave()
			defer f.guardNew(h).Release()

			assert.Contains(t, panicOf(region.Leave), "region left twice")
			assertAllPanic(t, "use of a released guard, or guard released twice", map[string]func(){
				"Release": g.Release, "Retire": g.Retire, "Get": func() { g.Get() },
			})
		})
	})
}

func TestOneHandleInTwoGoroutinesShowsBoth(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		// The weight function keeps the first goroutine inside Retire.
		inside, resume, done := make(chan struct{}), make(chan struct{}), make(chan struct{})
		f.useArena(reclaim.WithWeight(func(*node) int64 {
			close(inside)
			<-resume
			return 0
		}))
		f.with(func(h *reclaim.Handle) {
			go func() {
				defer close(done)
				f.churn(h, 1)
			}()
			<-inside
			report := panicOf(func() { f.nodes.Guard(h) })
			close(resume)
			<-done
			assert.Regexp(t, `(?s)one handle used by two goroutines at once.*\.Guard\(.*\.churn\(`, report)
		})
	})
}

func TestSchemeThatFreesTwiceIsCaught(t *testing.T) {
	f := newFixture(t, fixedPlan{Join: func(m *reclaim.Member) reclaim.Hooks {
		return reclaim.Hooks{Collect: func() {}, Retire: func(n reclaim.Node) {
			m.Free(n)
			m.Free(n)
		}}
	}})
	report := panicOf(func() { f.freedNode() })
	assert.Contains(t, report, "double free")
	assert.Regexp(t, showsRetire, report)
}

func TestSchemeThatFreesTwiceIsCaughtWithNoFinalizer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := reclaim.NewDomain(fixedPlan{Join: func(m *reclaim.Member) reclaim.Hooks {
			return reclaim.Hooks{Collect: func() {}, Retire: func(n reclaim.Node) {
				m.Free(n)
				m.Free(n)
			}}
		}})
		nodes, h := reclaim.NewArena[int](d), d.Handle()
		assert.Contains(t, panicOf(func() { nodes.Retire(h, nodes.New(h)) }), "double free")
	})
}

func TestBothGuardsOfAReleasedPairAreKnownAfterReuse(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		a, b, _ := f.nodes.BorrowGuardPair()
		a.ReleaseHandleWith(b)
		f.with(func(h *reclaim.Handle) {
			c, d := f.nodes.GuardPair(h)
			c.ReleaseWith(d)
			first, second := f.nodes.GuardPair(h)
			defer first.ReleaseWith(second)
			for _, stale := range []reclaim.GuardPtr[node]{a, b, c, d} {
				assert.Contains(t, panicOf(stale.Reset), "use of a released guard")
			}
		})
	})
}

func TestHandleThatWasRefusedAFreeStillGivesUpItsGarbage(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		if f.scheme == "qsbr" {
			t.Skip("a held handle holds all garbage back")
		}
		f.with(func(h *reclaim.Handle) {
			p := f.nodes.New(h)
			f.nodes.Retire(h, p)
			assert.Contains(t, panicOf(func() { f.nodes.Free(h, p) }), "double retire")
			f.drain()
		})
	})
}
