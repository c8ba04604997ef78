package bytecache

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/hazard"
	"github.com/reclaim/reclaim/internal/memory/pages"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

func TestNoWriteDoesMuchOfACompaction(t *testing.T) {
	if testing.Short() || testenv.Checked || !pages.CanMap || !pages.CanDiscard || pages.Size > 4<<10 {
		t.Skip("needs tens of megabytes, and small pages that can go back one by one")
	}
	const limit = 32 << 20
	d := reclaim.NewDomain(hazard.New())
	c, id := New(d, limit), 0
	// With no key set twice, the nodes that were retired are those that were evicted or moved.
	moves := func() int64 { stats := d.Stats(); return stats.Freed + stats.Pending - c.Stats().Evictions }
	var most, moved int64
	for _, size := range []int{200, 4000} {
		for value, end := make([]byte, size), id+limit/size; id < end; id++ {
			before := moved
			require.NoError(t, c.Set(numbered(id), value))
			moved = moves()
			if most = max(most, moved-before); id%8 == 0 {
				c.Get(value[:0], numbered(id))
			}
		}
	}
	assert.Greater(t, moved, int64(10_000))
	assert.Less(t, most, int64(500))
	c.Close()
	require.NoError(t, d.Close())
}
