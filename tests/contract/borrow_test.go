package contract

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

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
