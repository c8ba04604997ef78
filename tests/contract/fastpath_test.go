package contract

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/reclaim/reclaim"
)

// These tests first make the calls that open a fast path, and then one that must not take it.

// withOpenRun has h retire enough for the next node to join a run, and returns more nodes.
func withOpenRun(t *testing.T, test func(t *testing.T, f *fixture, h *reclaim.Handle, more []reclaim.MarkedPtr[node])) {
	inBubble(t, func(t *testing.T, f *fixture) {
		defer f.stalledReader().leave()
		f.Handle().Release() // the first release of a member is special
		h := f.Handle()
		nodes := f.allocate(h, 6)
		f.retire(h, nodes[:4])
		test(t, f, h, nodes[4:])
	})
}

func TestRunTakesNoNodeOfAnotherWeight(t *testing.T) {
	withOpenRun(t, func(t *testing.T, f *fixture, h *reclaim.Handle, more []reclaim.MarkedPtr[node]) {
		defer h.Release()
		var link reclaim.ConcurrentPtr[node]
		link.Store(more[0])
		g, _ := f.nodes.BorrowGuard()
		defer g.ReleaseHandle()
		f.nodes.RetireWeighted(h, g.Acquire(&link), 1000)
		assert.Equal(t, f.Stats().Pending*nodeSize+1000, f.Stats().PendingBytes)
	})
}

func TestRunTakesNoNodeThatIsFreed(t *testing.T) {
	withOpenRun(t, func(t *testing.T, f *fixture, h *reclaim.Handle, more []reclaim.MarkedPtr[node]) {
		defer h.Release()
		before := f.finalized.Load()
		f.nodes.Free(h, more[0])
		assert.Greater(t, f.finalized.Load(), before)
	})
}

func TestRunTakesNoNodeFromAReleasedHandle(t *testing.T) {
	withOpenRun(t, func(t *testing.T, f *fixture, h *reclaim.Handle, more []reclaim.MarkedPtr[node]) {
		h.Release()
		assert.Contains(t, panicOf(func() { f.nodes.Retire(h, more[0]) }), "released handle")
	})
}

func TestRunTakesNoNodeOfAClosedArena(t *testing.T) {
	withOpenRun(t, func(t *testing.T, f *fixture, h *reclaim.Handle, more []reclaim.MarkedPtr[node]) {
		defer h.Release()
		f.nodes.Close()
		assert.Contains(t, panicOf(func() { f.nodes.Retire(h, more[0]) }), "closed arena")
		assert.Contains(t, panicOf(func() { f.nodes.Retire(h, reclaim.MarkedPtr[node]{}) }), "closed arena")
	})
}

func TestGuardInAnotherDomainOpensNoWayToRetire(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		other := newFixture(t, fixedPlan{Join: atOnce})
		g, foreign := other.nodes.BorrowGuard()
		defer g.ReleaseHandle()
		f.with(func(h *reclaim.Handle) {
			assert.Contains(t, panicOf(func() { f.nodes.Retire(foreign, f.nodes.New(h)) }), "another domain")
		})
	})
}

func TestPairIsNotReleasedByNamingOneGuardTwice(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		for range 3 {
			first, second, _ := f.nodes.BorrowGuardPair()
			assert.Contains(t, panicOf(func() { first.ReleaseHandleWith(first) }), "two open guards")
			first.ReleaseHandleWith(second)
		}
	})
}

func TestCachedSlotServesNoNegativeLength(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		blobs := reclaim.NewFlexArena[int](f.Domain)
		f.with(func(h *reclaim.Handle) {
			blobs.New(h, 0, 0)
			blobs.New(h, 0, 0)
			assert.Contains(t, panicOf(func() { blobs.New(h, 1, -8) }), "negative")
		})
	})
}
