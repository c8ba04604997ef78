//go:build reclaimcheck || reclaimsim

package alloc

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestOnlyALargeArenaWithNoLimitEndsItsQuarantineToShrink(t *testing.T) {
	for name, c := range map[string]struct {
		settings Settings
		charged  int64
		kept     bool
	}{
		"small":          {Settings{}, 0, true},
		"large":          {Settings{}, quarantineYields, false},
		"limit of nodes": {Settings{MaxNodes: 10}, quarantineYields, true},
		"limit of bytes": {Settings{Flexible: true, MaxBytes: 1 << 30}, quarantineYields, true},
	} {
		a, cs := lonelyArena(c.settings)
		class := &a.Fixed
		if a.Flexible {
			class = a.AddClass(64)
		}
		address := mustTake(t, class.takeOne)
		class.Ledger.Retired(address)
		cs.Put(class, []uintptr{address})
		require.True(t, a.Charge(c.charged))
		a.trim(false)
		assert.Equal(t, c.kept, class.Ledger.Oldest() != 0, name)
	}
}
