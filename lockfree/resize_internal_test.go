package lockfree

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/container/hashtable"
	"github.com/reclaim/reclaim/lfrc"
)

func TestStoreThatIsRefusedALineFinishesAResizeToMakeRoom(t *testing.T) {
	d := reclaim.NewDomain(lfrc.New())
	m, h, full := NewMap[int, int](d), d.Handle(), false
	m.table = hashtable.New(hashtable.Config[entry[int, int]]{
		Guard: m.nodes.Guard, Hash: m.hashOf, SameKey: sameKey[int, int],
		Charge: func(bytes int64) error {
			if full = full && bytes > 0; full { // until memory comes back
				return reclaim.ErrLimit
			}
			return nil
		},
	})
	// insert adds the next key of the first of four buckets, and does no upkeep.
	key := 0
	insert := func() error {
		for key++; m.hasher.Hash(key)>>62 != 0; {
			key++
		}
		fresh, added := m.nodes.New(h), false
		m.fill(fresh, key, &key)
		g, mine := m.nodes.GuardPair(h)
		defer g.ReleaseWith(mine)
		mine.Protect(fresh)
		err := m.table.Insert(h, g, m.hasher.Hash(key), fresh, &added)
		if !added {
			mine.Retire()
		}
		return err
	}
	for range 100 {
		require.NoError(t, insert())
	}
	spare := m.nodes.Guard(h)
	m.table.Upkeep(h, spare, 0) // two buckets
	m.table.Upkeep(h, spare, 0) // four, none of them filled
	spare.Release()
	for full = true; insert() == nil; {
		require.True(t, full)
	}

	require.NoError(t, m.On(h).TryStore(key, -1))
	value, _ := m.Load(key)
	require.Equal(t, -1, value)
	h.Release()
	m.Close()
	require.NoError(t, d.Close())
}
