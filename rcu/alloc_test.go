//go:build !race && !reclaimcheck && !reclaimsim

package rcu_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/rcu"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

func TestReadingAndReplacingAllocateNothing(t *testing.T) {
	inBubble(t, func(t *testing.T, d *reclaim.Domain) {
		c, g := rcu.NewCell(d, 0, func(int) {}), rcu.NewGroup(d)
		assert.Zero(t, testenv.SteadyAllocs(func(int) {
			g.Read(func() { c.Store(current(c) + 1) })
			c.Update(increment)
		}))
	})
}
