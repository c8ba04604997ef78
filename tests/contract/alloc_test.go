//go:build !race && !reclaimcheck && !reclaimsim

package contract

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

func TestSteadyStateAllocatesNothing(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		var root reclaim.ConcurrentPtr[node]
		assert.Zero(t, testenv.SteadyAllocs(func(int) {
			h := f.Handle()
			region := h.Enter()
			f.replace(h, &root)
			region.Leave()
			h.Release()
		}))
		assert.Greater(t, f.counts().freed, 10_000)
	})
}

func TestStatsAllocatesNothing(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		defer f.stalledReader().leave()
		assert.Zero(t, testing.AllocsPerRun(10, func() { f.Stats() }))
	})
}

func TestFlexNodeOfFewBytesInALargeSlotAllocatesNothing(t *testing.T) {
	f := newFixture(t, fixedPlan{Join: atOnce})
	nodes := reclaim.NewFlexArena[node](f.Domain)
	f.with(func(h *reclaim.Handle) {
		assert.Zero(t, testing.AllocsPerRun(100, func() { nodes.Free(h, nodes.New(h, 0, 250)) }))
	})
}
