package contract

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

func TestBorrowedGuardProtectsUntilItsHandleIsReleased(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		for round := range 300 {
			var root reclaim.ConcurrentPtr[node]
			g, h := f.nodes.BorrowGuard()
			root.Store(f.nodes.New(h))
			f.nodes.Retire(h, g.Acquire(&root))
			require.Error(t, f.drainFor(0))
			require.Equal(t, counts{pending: 1, freed: round}, f.counts())
			g.ReleaseHandle()
			require.Zero(t, f.Stats().Handles)
			f.drain()
		}
	})
}

func TestReleaseHandleRefusesMisuseAndLosesNoHandle(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		g, h := f.nodes.BorrowGuard()
		other := f.nodes.Guard(h)
		assert.Contains(t, panicOf(g.ReleaseHandle), "handle released with a guard open")
		other.ReleaseHandle()
		assert.Contains(t, panicOf(other.ReleaseHandle), "guard released twice")

		f.nodes.Close()
		assert.Contains(t, panicOf(func() { f.nodes.BorrowGuard() }), "closed arena")
		assert.Zero(t, f.Stats().Handles)
	})
}

// Drain takes members from their processors while others borrow them.
func TestNoMemberIsLentTwiceWhileSeatsAreVacated(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		var holders sync.Map
		var stop atomic.Bool
		var borrowers sync.WaitGroup
		for range 4 {
			borrowers.Go(func() {
				for i := 0; !stop.Load(); i++ {
					h := f.Handle()
					held, _ := holders.LoadOrStore(h.ID(), new(atomic.Bool))
					assert.False(t, held.(*atomic.Bool).Swap(true), "handle %d is held twice", h.ID())
					if i%16 == 0 {
						runtime.Gosched()
					}
					held.(*atomic.Bool).Store(false)
					h.Release()
				}
			})
		}
		for range testenv.Scale(500) {
			reclaim.NewArena[int](f.Domain).Close()
			f.drain()
		}
		stop.Store(true)
		borrowers.Wait()
	})
}

func TestBorrowGuardRefusesAZeroArena(t *testing.T) {
	assert.Contains(t, panicOf(func() { new(reclaim.Arena[node]).BorrowGuard() }), "not come from its constructor")
	assert.Contains(t, panicOf(func() { (*reclaim.Arena[node])(nil).BorrowGuard() }), "nil pointer")
}

func TestBorrowedPairProtectsTwoNodesUntilItsHandleIsReleased(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		for round := range 300 {
			var roots [2]reclaim.ConcurrentPtr[node]
			first, second, h := f.nodes.BorrowGuardPair()
			for i, g := range []reclaim.GuardPtr[node]{first, second} {
				roots[i].Store(f.nodes.New(h))
				f.nodes.Retire(h, g.Acquire(&roots[i]))
			}
			require.Error(t, f.drainFor(0))
			require.Equal(t, counts{pending: 2, freed: 2 * round}, f.counts())
			if round%2 == 0 {
				first, second = second, first
			}
			first.ReleaseHandleWith(second)
			require.Zero(t, f.Stats().Handles)
			f.drain()
		}
	})
}

func TestReleaseHandleWithRefusesMisuseAndLosesNoHandle(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		first, second, h := f.nodes.BorrowGuardPair()
		third := f.nodes.Guard(h)
		assert.Contains(t, panicOf(func() { first.ReleaseHandleWith(first) }), "two open guards of one handle")
		assert.Contains(t, panicOf(func() { first.ReleaseHandleWith(reclaim.GuardPtr[node]{}) }), "zero GuardPtr")
		assert.Contains(t, panicOf(func() { first.ReleaseHandleWith(second) }), "handle released with a guard open")
		third.ReleaseHandle()
		assert.Contains(t, panicOf(func() { first.ReleaseHandleWith(second) }), "released twice")

		f.nodes.Close()
		assert.Contains(t, panicOf(func() { f.nodes.BorrowGuardPair() }), "closed arena")
		assert.Zero(t, f.Stats().Handles)
	})
}

func TestRetireDeferredLeavesFinalizersToTheRelease(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, fixedPlan{Protection: reclaim.ByAddress, Join: atOnce})
		f.onFinalize(func(*reclaim.Handle, *node) { panic("oops") })
		for round := range int64(3) {
			g, h := f.nodes.BorrowGuard()
			g.Protect(f.nodes.New(h))
			g.RetireDeferred()
			require.Equal(t, round, f.finalized.Load())
			require.True(t, g.Ptr().IsNil())
			require.Equal(t, "oops", panicOf(g.ReleaseHandle))
			require.Equal(t, counts{freed: int(round) + 1}, f.counts())
			require.Zero(t, f.Stats().Handles)
		}
	})
}

func TestReleasedHandleIsRefusedByAClosedArena(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		h := f.Handle()
		h.Release()
		f.nodes.Close()
		assert.Contains(t, panicOf(func() { f.nodes.Guard(h) }), "released handle")
	})
}

func TestZeroArenaOpensNoGuardOnAReleasedHandle(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		h := f.Handle()
		h.Release()
		assert.Panics(t, func() { new(reclaim.Arena[node]).Guard(h) })
	})
}
