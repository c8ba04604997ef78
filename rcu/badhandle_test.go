package rcu_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/rcu"
)

func TestGroupStaysOpenAfterACloseWithABadHandle(t *testing.T) {
	inBubble(t, func(t *testing.T, d *reclaim.Domain) {
		g := rcu.NewGroup(d)
		require.Contains(t, panicOf(g.On(nil).Close), "nil handle")
		require.NoError(t, g.Synchronize(patience(t)))
		g.Close()
		require.NoError(t, d.Leaks())
	})
}
