package contract

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
)

func TestFlexNodeIsFreedOrRetiredWithAWeight(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		nodes := reclaim.NewFlexArena[int64](f.Domain)
		g, h := nodes.BorrowGuard()
		nodes.Free(h, nodes.New(h, 0, 8))
		assert.Equal(t, counts{freed: 1}, f.counts())
		g.Protect(nodes.New(h, 1, 8))
		nodes.RetireWeighted(h, g.Ptr(), 1000)
		assert.EqualValues(t, 8+8+8+1000, f.Stats().PendingBytes)
		g.ReleaseHandle()
	})
}

// A guard's Retire has a short way, once the scheme has seen a retire of the same handle.
func TestDrainWaitsForWhatAFinalizerRetiresThroughAGuard(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		children := reclaim.NewArena[int](f.Domain)
		held, h := children.BorrowGuard()
		var child reclaim.ConcurrentPtr[int]
		child.Store(children.New(h))
		held.Acquire(&child)
		f.onFinalize(func(h *reclaim.Handle, _ *node) {
			g := children.Guard(h)
			defer g.Release()
			children.Retire(h, children.New(h))
			g.Acquire(&child)
			g.Retire()
		})
		f.leaveToOthers(1)
		require.ErrorIs(t, f.drainFor(time.Second), context.DeadlineExceeded)
		held.ReleaseHandle()
		f.drain()
		assert.Equal(t, counts{freed: 3}, f.counts())
	})
}
