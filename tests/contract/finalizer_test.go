package contract

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

func TestFinalizerSeesEachNodeOnceAndIntact(t *testing.T) {
	test := func(t *testing.T, f *fixture) {
		const goroutines = 8
		each := testenv.Scale(1000)
		calls := make([]atomic.Int32, goroutines*each)
		f.onFinalize(func(_ *reclaim.Handle, n *node) { calls[n.value].Add(1) })
		var wg sync.WaitGroup
		for g := range goroutines {
			wg.Go(func() {
				for i := range each {
					f.with(func(h *reclaim.Handle) {
						p := f.nodes.New(h)
						p.Get().value = int64(g*each + i)
						f.nodes.Retire(h, p)
					})
				}
			})
		}
		wg.Wait()
		f.drain()
		f.assertAllFreed(len(calls))
		for i := range calls {
			require.EqualValues(t, 1, calls[i].Load(), "node %d", i)
		}
	}
	onEach(t, test)
	onEachEager(t, test)
}

func TestFreeFinalizesAtOnceBehindAStalledReader(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		defer f.stalledReader().leave()
		f.with(func(h *reclaim.Handle) {
			f.nodes.Free(h, f.nodes.New(h))
			assert.EqualValues(t, 1, f.finalized.Load())
			assert.Equal(t, counts{pending: 1, freed: 1}, f.counts())
		})
	})
}

// chain returns the head of a list of n nodes, whose values count down to 0.
func (f *fixture) chain(h *reclaim.Handle, n int) (head reclaim.MarkedPtr[node]) {
	for i := range n {
		p := f.nodes.New(h)
		p.Get().next.Init(head)
		p.Get().value, head = int64(i), p
	}
	return head
}

func (f *fixture) retireNext(h *reclaim.Handle, n *node) { f.nodes.Retire(h, n.next.Load()) }

func TestChainOfFinalizersNeedsNoStack(t *testing.T) {
	for name, dispose := range map[string]func(*reclaim.Arena[node], *reclaim.Handle, reclaim.MarkedPtr[node]){
		"Retire": (*reclaim.Arena[node]).Retire,
		"Free":   (*reclaim.Arena[node]).Free,
	} {
		t.Run(name, func(t *testing.T) {
			onEach(t, func(t *testing.T, f *fixture) {
				length := large(1_000_000)
				f.onFinalize(func(h *reclaim.Handle, n *node) {
					if n.value%1000 == 0 {
						var frames [40]uintptr
						assert.Less(t, runtime.Callers(0, frames[:]), len(frames))
					}
					dispose(f.nodes, h, n.next.Load())
				})
				f.with(func(h *reclaim.Handle) { dispose(f.nodes, h, f.chain(h, length)) })
				f.drain()
				f.assertAllFreed(length)
			})
		})
	}
}

func TestFinalizerMayUseTheLibrary(t *testing.T) {
	test := func(t *testing.T, f *fixture) {
		const parents = 300
		children := reclaim.NewArena[int](f.Domain)
		f.onFinalize(func(h *reclaim.Handle, _ *node) {
			defer h.Enter().Leave()
			var link reclaim.ConcurrentPtr[int]
			link.Store(children.New(h))
			g := children.Guard(h)
			defer g.Release()
			g.Acquire(&link)
			g.Retire()
			f.with(func(own *reclaim.Handle) { children.Free(own, children.New(own)) })
			assert.Positive(t, f.Stats().Pending, "the node in hand is still pending")
		})
		f.with(func(h *reclaim.Handle) { f.churn(h, parents) })
		f.drain()
		assert.Equal(t, counts{freed: 3 * parents}, f.counts())
	}
	onEach(t, test)
	onEachEager(t, test)
}

// In a bubble, because a panic on the timer would end the process.
func TestPanicInFinalizerPropagatesAndLosesNothing(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		const total, every = 500, 50
		f.onFinalize(func(_ *reclaim.Handle, n *node) {
			if n.value%every == 0 {
				panic("boom")
			}
		})
		panics := 0
		survives := func(call func()) bool {
			text := panicOf(call)
			if text != "" {
				require.Equal(t, "boom", text)
				panics++
			}
			return text == ""
		}
		h := f.Handle()
		for _, p := range f.allocate(h, total) {
			survives(func() { f.nodes.Retire(h, p) })
		}
		survives(h.Release)
		for drained := false; !drained; {
			drained = survives(f.drain)
		}
		assert.Equal(t, total/every, panics)
		assert.Zero(t, f.Stats().Handles)
		f.assertAllFreed(total)
	})
}

func TestCloseCanBeRepeatedAfterAFinalizerPanics(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		f.onFinalize(func(_ *reclaim.Handle, n *node) {
			if n.value == 1 {
				panic("boom")
			}
		})
		f.with(func(h *reclaim.Handle) {
			h.SkipFinalizers()
			f.retire(h, f.allocate(h, 3))
		})
		assert.Equal(t, "boom", panicOf(func() { _ = f.Close() }))
		require.NoError(t, f.Close())
		f.assertAllFreed(3)
	})
}

func TestFinalizerMayNotReleaseItsHandle(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		f.onFinalize(func(h *reclaim.Handle, _ *node) { h.Release() })
		f.with(func(h *reclaim.Handle) {
			assert.Contains(t, panicOf(func() { f.nodes.Free(h, f.nodes.New(h)) }), "a finalizer released the handle")
		})
		f.assertAllFreed(1)
	})
}

// The containers open their guards with no defer, and count on this.
func TestAcquireRunsNoFinalizerThatWasDueBefore(t *testing.T) {
	schemesInBubble(t, func(t *testing.T, s schemes.Named) {
		f, finalized := newFixture(t, s.Eager), 0
		f.onFinalize(func(*reclaim.Handle, *node) { finalized++ })
		plain := reclaim.NewArena[int](f.Domain)
		f.with(func(h *reclaim.Handle) {
			var root reclaim.ConcurrentPtr[int]
			root.Init(plain.New(h))
			g := plain.Guard(h)
			g.Acquire(&root)
			plain.Retire(h, root.Swap(plain.New(h)))
			other := f.guardNew(h)
			other.RetireDeferred()
			g.Acquire(&root)
			assert.Zero(t, finalized)
			g.Release()
			other.Release()
		})
		f.drain()
		assert.Equal(t, 1, finalized)
	})
}
