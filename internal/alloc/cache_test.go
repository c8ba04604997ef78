//go:build !reclaimcheck && !reclaimsim

package alloc

import (
	"reflect"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/garbage"
	"github.com/reclaim/reclaim/internal/tally"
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
