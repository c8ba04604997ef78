package retire

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/core/stall"
)

func TestAddressesFindWhatWasAddedAndNothingElse(t *testing.T) {
	// Nodes lie at a fixed stride, which a poor hash would pile up.
	for _, stride := range []uintptr{8, 64, 4096} {
		var s Addresses
		s.Clear()
		first, second := new(stall.Suspect), new(stall.Suspect)
		const count = 1000
		for i := range uintptr(count) {
			s.Add((2*i+1)*stride, first)
			s.Add((2*i+1)*stride, second)
			require.LessOrEqual(t, 4*s.len, len(s.spots), "at most a quarter full")
		}
		require.Equal(t, count, s.len)
		for i := range uintptr(count) {
			require.True(t, s.find((2*i+1)*stride).holder == first)
			require.True(t, s.find((2*i+2)*stride).holder == nil)
		}
	}
}

func TestAddressesForgetAndShrinkAfterABurst(t *testing.T) {
	var s Addresses
	s.Clear()
	holder := new(stall.Suspect)
	for i := range uintptr(10000) {
		s.Add(8*(i+1), holder)
	}
	size := len(s.spots)

	s.Clear()
	require.Zero(t, *s.find(8))
	require.Equal(t, size, len(s.spots), "the next scan may need as much")
	s.Clear()
	require.Equal(t, minSpots, len(s.spots))
}
