package lockfree

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/hazard"
)

// A snapshot that fails leaves a zero entry, which must not pass for that of the zero key.
func TestLoadWhoseSnapshotsAllFailFindsTheZeroKey(t *testing.T) {
	m := NewMap[int, int](reclaim.NewDomain(hazard.New()), WithRelease(func(int, int) {}))
	defer m.Close()
	m.snapshots = true // which its arena does not take
	m.Store(0, 7)
	value, _ := m.Load(0)
	require.Equal(t, 7, value)
}
