package hashtable

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
)

// withPending runs use while an insertion of key, with the value -1, has placed its node and
// not settled it. It reports whether the node was let in.
func (m *rig) withPending(key int, use func(at Place[pair], node pointer)) (added bool) {
	m.with(func(h *reclaim.Handle, g reclaim.GuardPtr[pair]) {
		hash := m.hasher.Hash(key)
		node := m.node(h, key, -1).WithMark(fingerprint(hash) | pending)
		a, bucket := m.bucketOf(h, g, hash)
		require.True(m.t, a.enter(h))
		defer a.leave(h)
		in := insertion[pair]{h, a, bucket}
		at, err := in.place(node)
		require.NoError(m.t, err)
		use(at, node)
		if added = in.conclude(at, node); !added {
			m.nodes.Retire(h, node)
		}
	})
	return added
}

func TestVisitShowsNoNodeThatIsNotAnEntry(t *testing.T) {
	onEachRig(t, func(t *testing.T, open opener) {
		m := open(oneBucket)
		m.store(0)
		assert.False(t, m.withPending(1, func(Place[pair], pointer) {
			assert.Equal(t, []int{0}, m.visit(new(m.NewWalk())))
		}))
		m.requireSound(1)
	})
}

// The rival has searched the bucket before our node came, into an earlier spot. It lets
// itself in after we have seen it pending, and before we can reject it.
func TestInsertionLosesToARivalThatGetsInAtTheLastMoment(t *testing.T) {
	onEachRig(t, func(t *testing.T, open opener) {
		m := open(oneBucket)
		m.store(1)
		require.True(t, m.withPending(0, func(at Place[pair], rival pointer) {
			m.remove(1)
			m.config.SameKey = func(_, _ pointer) bool {
				at.Spot.CompareAndSwap(rival, rival.WithMark(rival.Mark()&^pending))
				return true
			}
			added, err := m.insert(0)
			require.NoError(t, err)
			assert.False(t, added)
		}))
		m.requireSound(1)
	})
}

// A latecomer may still know the older array of an obsolete one. If it filled a bucket, those
// who still read there would find nodes that may be gone.
func TestObsoleteArrayIsNotFilled(t *testing.T) {
	onEachRig(t, func(t *testing.T, open opener) {
		m := open(oneBucket)
		m.store(0)
		late, err := m.current.Load().successor(2, 1)
		require.NoError(t, err)
		late.abandon()
		m.with(func(h *reclaim.Handle, g reclaim.GuardPtr[pair]) { late.fill(h, g, 0) })
		require.False(t, late.buckets[0].inUse())
		m.requireSound(1)
	})
}
