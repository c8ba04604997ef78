package lockfree

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/hazard"
)

// These are the steps of calls that have found the container open just before another closed it.
func TestLateCallsReviveNothingOfAClosedContainer(t *testing.T) {
	d := reclaim.NewDomain(hazard.New())
	m := NewMap[int, int](d)
	m.Close()
	require.False(t, m.end())
	require.False(t, m.hold())
	m.self.Store(&m.lifetime)
	require.PanicsWithValue(t, useAfterClose, m.Clear)
	require.False(t, m.hold())
	require.NoError(t, d.Close())
}
