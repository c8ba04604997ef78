//go:build !reclaimsim

package backoff

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestWaitsDoubleFromTheFirstToTheLongest(t *testing.T) {
	for policy, want := range map[Policy][]int64{
		Between(10, 50): {30, 60, 120, 150, 150},
		Between(0, 0):   {0, 0},
		Default:         {MinSpins, 2 * MinSpins},
	} {
		var s Spinner
		for _, spins := range want {
			s.WaitAs(policy)
			assert.Equal(t, spins, s.spins)
		}
	}
}
