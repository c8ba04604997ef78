//go:build !reclaimcheck && !reclaimsim

package alloc

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// classWith returns a class, and so many of its nodes, which no cache has seen.
func classWith(t *testing.T, s Settings, count int) (_ *Class, nodes []uintptr) {
	a, _ := lonelyArena(s)
	for range count {
		nodes = append(nodes, mustTake(t, a.Fixed.takeOne))
	}
	return &a.Fixed, nodes
}

func takeFrom(t *testing.T, cs *Caches, class *Class) uintptr {
	return mustTake(t, func() (uintptr, error) { return cs.Take(class) })
}

func TestEmptyingTheCachesOfLimitedArenasSparesTheOthers(t *testing.T) {
	r, l := lonelyRegistry()
	cs, limited, other := &l.caches, &arenaIn(r, Settings{MaxNodes: 1024}).Fixed, &arenaIn(r, Settings{}).Fixed
	for _, class := range []*Class{limited, other} {
		cs.Put(class, []uintptr{takeFrom(t, cs, class)})
	}
	cs.Empty(true)
	require.Zero(t, limited.pool.InUse())
	require.Equal(t, 1, other.pool.InUse())
	cs.Empty(false)
	require.Zero(t, other.pool.InUse())
}

func TestCacheTakesNoSlotOfAnotherClassWithItsIndex(t *testing.T) {
	var cs Caches
	owner, _ := classWith(t, Settings{}, 0)
	stranger, nodes := classWith(t, Settings{}, 2)
	require.Equal(t, owner.index, stranger.index)
	for range 2 { // which leaves one slot in the cache
		takeFrom(t, &cs, owner)
	}
	require.False(t, cs.Of(stranger).Has(stranger))
	require.False(t, cs.Of(stranger).Push(stranger, nodes[0]))
	cs.Put(stranger, nodes)
	require.False(t, cs.Of(owner).Has(owner))
	require.Equal(t, 2, owner.pool.InUse())
}

func TestCacheThatServesNoNewKeepsNoSlot(t *testing.T) {
	var cs Caches
	class, nodes := classWith(t, Settings{}, 2)
	cs.Put(class, nodes[:1])
	cs.Spill()
	require.False(t, cs.Of(class).Push(class, nodes[1]))
	cs.Put(class, nodes[1:])
	cs.Spill()
	require.Zero(t, class.pool.InUse())
}

func TestCacheThatServesNewKeepsItsSlots(t *testing.T) {
	var cs Caches
	class, nodes := classWith(t, Settings{}, 1)
	takeFrom(t, &cs, class)
	cs.Put(class, nodes)
	cs.Spill()
	require.True(t, cs.Of(class).Has(class))
	require.Equal(t, nodes[0], cs.Of(class).Pop())
	require.False(t, cs.Of(class).Has(class))
}

func TestCacheThatOverflowsKeepsNoSlot(t *testing.T) {
	for count, kept := range map[int]int{cacheSlots: cacheSlots, cacheSlots + 1: 0} {
		var cs Caches
		class, nodes := classWith(t, Settings{}, count)
		takeFrom(t, &cs, class)
		cs.Put(class, nodes)
		cs.Spill()
		require.Equal(t, 1+kept, class.pool.InUse())
	}
}

// An arena at its limit does not look in the caches for such a slot.
func TestSlotOfAClassWithNoCacheGoesStraightToItsPool(t *testing.T) {
	var cs Caches
	class, nodes := classWith(t, Settings{}, 1)
	class.cacheLimit = 0
	cs.Put(class, nodes)
	require.Zero(t, class.pool.InUse())
}

func TestCachesCountEachAllocationOnceThoughTheyChangeClass(t *testing.T) {
	var cs Caches
	first, _ := classWith(t, Settings{}, 0)
	rival, _ := classWith(t, Settings{}, 0)
	uncached, _ := classWith(t, Settings{MaxNodes: 20}, 0)
	for i := range 30 {
		class := []*Class{first, first, first, rival, uncached}[i%5]
		address := takeFrom(t, &cs, class)
		cs.CountPending(class, 1)
		if i%2 == 0 {
			cs.Empty(false)
		}
		cs.Put(class, []uintptr{address})
		require.EqualValues(t, i+1, cs.Allocated())
	}
	cs.Empty(false)
	for _, class := range []*Class{first, rival, uncached} {
		require.Zero(t, class.pool.InUse())
		require.Zero(t, class.Arena.holds.Load())
	}
}
