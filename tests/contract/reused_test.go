package contract

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

// A handle's first release takes the slow way, and so does its first guard. The tests here
// are about the quick ways, which must check as much.

// onReused runs a test on all schemes, with a handle that has been released before. With no
// seats, each borrow gets that same member.
func onReused(t *testing.T, test func(*testing.T, *fixture, *reclaim.Handle)) {
	inBubble(t, func(t *testing.T, f *fixture) {
		f.with(func(h *reclaim.Handle) { f.nodes.Guard(h).Release() })
		test(t, f, f.Handle())
	}, reclaim.WithPortableFences())
}

func TestReusedHandleIsNotReleasedWithAnythingOpen(t *testing.T) {
	onReused(t, func(t *testing.T, f *fixture, h *reclaim.Handle) {
		g := f.nodes.Guard(h)
		assert.Contains(t, panicOf(h.Release), "with a guard open")
		assert.Contains(t, panicOf(f.nodes.Guard(h).ReleaseHandle), "with a guard open")
		other := f.nodes.Guard(h)
		assert.Contains(t, panicOf(g.ReleaseHandle), "with a guard open")
		other.Release()

		region := h.Enter()
		assert.Contains(t, panicOf(h.Release), "with a region open")
		text := panicOf(f.nodes.Guard(h).ReleaseHandle)
		assert.Contains(t, text, "with a region open")
		assert.NotContains(t, text, "handle borrowed")
		region.Leave()
		h.Release()
	})
}

func TestFinalizerCannotReleaseAReusedHandle(t *testing.T) {
	onReused(t, func(t *testing.T, f *fixture, h *reclaim.Handle) {
		f.onFinalize(func(h *reclaim.Handle, _ *node) {
			assert.Contains(t, panicOf(h.Release), "a finalizer released the handle")
			assert.Contains(t, panicOf(f.nodes.Guard(h).ReleaseHandle), "a finalizer released the handle")
		})
		f.nodes.Free(h, f.nodes.New(h))
		f.assertAllFreed(1)
		h.Release()
	})
}

func TestSkipFinalizersEndsWithTheBorrowWhateverGuardsItHad(t *testing.T) {
	onReused(t, func(t *testing.T, f *fixture, h *reclaim.Handle) {
		h.SkipFinalizers()
		last := f.nodes.Guard(h)
		f.nodes.Guard(h).ReleaseWith(f.nodes.Guard(h)) // a third guard needs a new record
		last.ReleaseHandle()
		f.with(func(h *reclaim.Handle) { f.nodes.Free(h, f.nodes.New(h)) })
		f.assertAllFreed(1)
	})
}

func TestSecondReleaseDoesNotEndAnotherGuard(t *testing.T) {
	onReused(t, func(t *testing.T, f *fixture, h *reclaim.Handle) {
		first, second := f.nodes.GuardPair(h)
		first.Release()
		assert.Contains(t, panicOf(first.Release), "released twice")
		assert.Contains(t, panicOf(func() { second.ReleaseWith(first) }), "released twice")
		second.ReleaseHandle()
	})
}

func TestRefusedReleaseWithLeavesBothGuardsOpen(t *testing.T) {
	onReused(t, func(t *testing.T, f *fixture, h *reclaim.Handle) {
		own, foreign := f.nodes.Guard(h), f.nodes.Guard(f.Handle())
		assert.Contains(t, panicOf(func() { own.ReleaseWith(own) }), "two open guards of one handle")
		assert.Contains(t, panicOf(func() { own.ReleaseWith(foreign) }), "two open guards of one handle")
		own.ReleaseHandle()
		foreign.ReleaseHandle()
	})
}

// withSlots returns a fixture with one member, and a count of its guard slots.
func withSlots(t *testing.T) (*fixture, func() int) {
	testenv.OneProcessor(t)
	var member *reclaim.Member
	f := newFixture(t, fixedPlan{Join: func(m *reclaim.Member) reclaim.Hooks {
		member = m
		return atOnce(m)
	}}, reclaim.WithPortableFences())
	f.Handle().Release()
	return f, member.TotalSlots
}

func TestGuardSlotsAreReusedAndNeverShared(t *testing.T) {
	f, slots := withSlots(t)
	for _, order := range [][3]int{{0, 1, 2}, {0, 2, 1}, {1, 0, 2}, {1, 2, 0}, {2, 0, 1}, {2, 1, 0}} {
		for way := range 4 {
			h := f.Handle()
			var guards []reclaim.GuardPtr[node]
			for range 3 {
				guards = append(guards, f.nodes.Guard(h))
				guards[len(guards)-1].Protect(f.nodes.New(h))
			}
			for _, g := range guards {
				g.Retire()
			}
			a, b, c := guards[order[0]], guards[order[1]], guards[order[2]]
			if way&1 == 0 {
				a.ReleaseWith(b)
			} else {
				a.Release()
				b.Release()
			}
			if way&2 == 0 {
				c.ReleaseHandle()
			} else {
				c.Release()
				h.Release()
			}
			require.Equal(t, 3, slots())
		}
	}
	f.assertAllFreed(6 * 4 * 3)
}

func TestReusedHandleWithThousandsOfGuardsIsDropped(t *testing.T) {
	f, slots := withSlots(t)
	f.with(func(h *reclaim.Handle) {
		for range 5000 {
			defer f.nodes.Guard(h).Release()
		}
	})
	assert.Zero(t, slots())
}
