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

// A call may borrow a handle and give it back between the checks of Close and its seal.
func TestDomainIsNotSealedOverWhatAReleasedHandleHasLeft(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := NewDomain(atOnce{})
		h := d.Handle()
		d.KeepOpen(func() {
			h.Release()
			require.False(t, (*parts)(d).Seal())
		})
		nodes := NewArena[int](d, WithFinalizer(func(*Handle, *int) {}))
		h = d.Handle()
		h.SkipFinalizers()
		nodes.Retire(h, nodes.New(h))
		h.Release()
		require.False(t, (*parts)(d).Seal())
		require.NoError(t, d.Close())
	})
}
