package stampit

import (
	"testing"
	"testing/synctest"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/core/handshake"
	"github.com/reclaim/reclaim/internal/core/member"
)

func TestWithoutLeasesNoRateEarnsALease(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPace(0)
		p.count(1000) // in no time at all
		require.False(t, p.busy())
	})
}

// The owner must not remove the block that it takes in place of the lost one. That
// block is not in the pool, and its old stamp would raise the tail past a reader.
func TestLeaseThatIsTakenAsItsGuardClosesFreesNothingEarly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var members []*reclaim.Member
		d := reclaim.NewDomain(watched{New(WithLeaseLength(4)).(scheme), func(m *reclaim.Member, _ *reclaim.Hooks) {
			members = append(members, m)
		}})
		nodes := reclaim.NewArena[int](d)
		lessee, reader, writer := d.Handle(), d.Handle(), d.Handle()
		for range 3 {
			nodes.Guard(lessee).Release()
		}
		g := nodes.Guard(lessee)
		region := reader.Enter()

		// The guard has closed, and not yet looked for a recall, when the writer recalls.
		words := &(*member.Member)(unsafe.Pointer(members[0])).Words
		state := words.Own()
		require.NotZero(t, state&handshake.Guarded)
		words.Store(state &^ handshake.Guarded)
		nodes.Retire(writer, nodes.New(writer))
		writer.Release()
		words.Store(state)
		g.Release()
		require.EqualValues(t, 1, d.Stats().Pending)

		region.Leave()
		require.Zero(t, d.Stats().Pending)
	})
}
