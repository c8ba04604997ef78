package contract

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"

	"github.com/reclaim/reclaim"
)

func TestGuardOfAClosedArenaAllowsNoNew(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		g, h := f.nodes.BorrowGuard()
		f.nodes.Close()
		assert.Contains(t, panicOf(func() { f.nodes.New(h) }), "use of a closed arena")
		g.ReleaseHandle()
	})
}

func TestArenaWhoseMemoryIsGoneServesNoFinalizerAndNoCharge(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		gone := reclaim.NewArena[int](f.Domain)
		gone.Close()
		f.drain()
		assert.NoError(t, gone.Charge(100))
		assert.Zero(t, f.Stats().ReservedBytes)
		f.onFinalize(func(h *reclaim.Handle, _ *node) {
			assert.Contains(t, panicOf(func() { gone.New(h) }), "use of a closed arena")
		})
		f.with(func(h *reclaim.Handle) { f.nodes.Free(h, f.nodes.New(h)) })
		f.assertAllFreed(1)
	})
}

// A Collect hook may read the header of any node that it has seen in a guard.
func TestClosedArenaOutlivesACollectHook(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		first, resume := make(chan bool, 1), make(chan bool)
		first <- true
		close(first)
		f := newFixture(t, fixedPlan{Join: func(m *reclaim.Member) reclaim.Hooks {
			return reclaim.Hooks{Retire: func(n reclaim.Node) { m.Keep(n, 0) }, Collect: func() {
				if <-first {
					<-resume
				}
				m.FreeShared(0)
				m.FreeKept(0)
			}}
		}})
		f.with(func(h *reclaim.Handle) { f.churn(h, 1) })
		go func() { assert.NoError(t, f.Drain(context.Background())) }()
		synctest.Wait()
		f.nodes.Close()
		f.drain()
		assert.Positive(t, f.Stats().ReservedBytes)
		close(resume)
		synctest.Wait()
		assert.Zero(t, f.Stats().ReservedBytes)
	})
}
