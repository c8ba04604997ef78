//go:build !reclaimcheck && !reclaimsim

package alloc

import (
	"reflect"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/core/garbage"
	"github.com/reclaim/reclaim/internal/core/tally"
)

// retiredIn returns a class, and a node of it for each generation given.
func retiredIn(t *testing.T, generations ...uint64) (_ *Class, run []garbage.Entry[Node]) {
	a := new(Arena)
	a.Init(new(Registry), Settings{Type: reflect.TypeFor[int64](), Spare: 1 << 20})
	for _, generation := range generations {
		address, err := a.Fixed.takeOne()
		require.NoError(t, err)
		run = append(run, garbage.Entry[Node]{Node: a.Fixed.Retired(address, tally.TagOf(8, generation))})
	}
	return &a.Fixed, run
}

func TestPausedCachesTakeNoSlot(t *testing.T) {
	var cs Caches
	class, run := retiredIn(t, 0)
	cs.paused.Store(1)
	n, _ := cs.PutRun(run)
	require.Zero(t, n)
	cs.Put(run[0].Node)
	require.Zero(t, class.pool.InUse())
}

func TestRunEndsWithItsGeneration(t *testing.T) {
	var cs Caches
	class, run := retiredIn(t, 0, 0, 1)
	_, err := cs.Take(class) // which gives the cache room for the whole run
	require.NoError(t, err)
	n, bytes := cs.PutRun(run)
	require.Equal(t, 2, n)
	require.EqualValues(t, 16, bytes)
}

func TestEmptyingTheCachesOfOneArenaSparesAnother(t *testing.T) {
	var cs Caches
	class, run := retiredIn(t, 0)
	cs.Put(run[0].Node)
	cs.Empty(new(Arena))
	require.Equal(t, 1, class.pool.InUse())
	cs.Empty(nil)
	require.Zero(t, class.pool.InUse())
}

func TestCacheTakesNoSlotOfAnotherClassWithItsIndex(t *testing.T) {
	var cs Caches
	owner, _ := retiredIn(t)
	_, run := retiredIn(t, 0, 0)
	stranger := run[0].Node.class
	require.Equal(t, owner.index, stranger.index)
	_, err := cs.Take(owner)
	require.NoError(t, err)
	require.False(t, cs.PutOne(&run[0].Node))
	cs.PutRun(run)
	require.Zero(t, cs.Of(owner).Pop(owner))
}

func TestCacheThatServesNoNewKeepsNoSlot(t *testing.T) {
	var cs Caches
	class, run := retiredIn(t, 0, 0)
	cs.Put(run[0].Node)
	cs.Spill()
	require.False(t, cs.PutOne(&run[1].Node))
	cs.PutRun(run[1:])
	cs.Spill()
	require.Zero(t, class.pool.InUse())
}

func TestCacheThatServesNewKeepsItsSlots(t *testing.T) {
	var cs Caches
	class, run := retiredIn(t, 0)
	_, err := cs.Take(class)
	require.NoError(t, err)
	cs.Put(run[0].Node)
	cs.Spill()
	require.Equal(t, run[0].Node.address, cs.Of(class).Pop(class))
}

// An arena at its limit does not look in the caches for such a slot.
func TestSlotOfAClassWithNoCacheGoesStraightToItsPool(t *testing.T) {
	var cs Caches
	class, run := retiredIn(t, 0)
	class.cacheLimit = 0
	cs.Put(run[0].Node)
	require.Zero(t, class.pool.InUse())
}
