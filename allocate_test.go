package reclaim

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

// atOnce is a scheme that waits for no reader, and has no other hook.
type atOnce struct{}

func (atOnce) NewPlan() Plan {
	return Plan{Join: func(m *Member) Hooks { return Hooks{Retire: m.Free, Collect: func() {}} }}
}

func TestFullArenaWaitsForASlotInACacheThatIsInUse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const limit = 256
		d := NewDomain(atOnce{})
		nodes, busy, h := NewArena[int](d, WithMaxNodes(limit)), d.Handle(), d.Handle()
		nodes.New(busy)
		nodes.New(busy) // takes one more slot into the cache
		busy.core().Retired.Enter()
		time.AfterFunc(time.Microsecond, busy.member().leave)
		for range limit - 2 {
			_, err := nodes.TryNew(h)
			require.NoError(t, err)
		}
		h.Release()
		busy.Release()
		require.NoError(t, d.Close())
	})
}
