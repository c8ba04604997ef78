package contract

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/memory/pages"
)

func TestCompactionFreesWhatScatteredNodesKept(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		const limit = 4 << 20
		a := blobs{reclaim.NewFlexArena[blob](f.Domain, reclaim.WithOffHeap(), reclaim.WithMaxBytes(limit))}
		h := f.Handle()
		defer h.Release()
		var all, kept []reclaim.MarkedPtr[blob]
		for p, err := a.TryNew(h, 1, 200); err == nil; p, err = a.TryNew(h, 1, 200) {
			a.fill(p, 7)
			all = append(all, p)
		}
		assert.Zero(t, a.PlanCompaction())
		assert.True(t, a.NewReplacement(h, all[len(all)-1]).IsNil())
		assert.True(t, a.NewReplacement(h, reclaim.MarkedPtr[blob]{}).IsNil())
		for i, p := range all {
			if i%8 == 0 {
				kept = append(kept, p)
			} else {
				a.Free(h, p)
			}
		}
		_, err := a.TryNew(h, 0, limit/2)
		require.ErrorIs(t, err, reclaim.ErrLimit)

		before := a.ReservedBytes()
		assert.Greater(t, a.PlanCompaction(), int64(limit*3/4))
		for i, p := range kept {
			if fresh := a.NewReplacement(h, p.WithMark(1)); !fresh.IsNil() {
				require.True(t, a.holds(fresh, 0))
				require.Equal(t, []int{1, 200}, []int{len(a.Links(fresh)), len(a.Bytes(fresh))})
				a.fill(fresh, 7)
				a.Retire(h, p)
				kept[i] = fresh
			}
		}
		assert.LessOrEqual(t, a.ReservedBytes(), before)
		if f.scheme != "lfrc" || pages.CanDiscard { // lfrc gives no whole slab back
			a.Free(h, a.New(h, 0, limit/2))
		}
		for _, p := range kept {
			require.True(t, a.holds(p, 7))
			a.Retire(h, p)
		}
	})
}
