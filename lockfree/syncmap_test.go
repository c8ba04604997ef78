package lockfree_test

import (
	"math"
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

func TestComparingUncomparableValuesPanicsAsInSyncMap(t *testing.T) {
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		slices := newMap[int, []int](d)
		assert.Contains(t, panicOf(func() { slices.CompareAndSwap(1, nil, nil) }), "not comparable")
		assert.Contains(t, panicOf(func() { slices.CompareAndDelete(1, nil) }), "not comparable")

		m := newMap[int, any](d)
		m.Store(1, []int{})
		assert.False(t, m.CompareAndSwap(2, nil, 1), "an absent key has no value, not even nil")
		assert.False(t, m.CompareAndDelete(2, nil))
		assert.False(t, m.CompareAndSwap(1, 0, 1), "values of different types differ")
		assert.Panics(t, func() { m.CompareAndSwap(1, []int{}, 1) })
		assert.Panics(t, func() { m.CompareAndDelete(1, []int{}) })
		assert.EqualValues(t, 1, drain(t, d).Live)
	})
}

func TestLargeValuesCompareByEquality(t *testing.T) {
	type large [200]float64
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		m := newMap[int, large](d)
		m.Store(1, large{199: 1})
		assert.False(t, m.CompareAndSwap(1, large{199: 2}, large{}))
		assert.True(t, m.CompareAndSwap(1, large{0: negativeZero, 199: 1}, large{math.NaN()}))
		assert.False(t, m.CompareAndDelete(1, large{math.NaN()}))
	})
}

func TestComputeLosesNoUpdate(t *testing.T) {
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		const workers = 6
		m, each := newMap[int, int](d), testenv.Scale(2000)
		together(workers, func(id int, _ *rand.Rand) {
			withMap(id, d, m, func(m mapMethods[int, int]) {
				for range each {
					m.Compute(0, func(old int, _ bool) (int, lockfree.ComputeOp) { return old + 1, lockfree.UpdateOp })
				}
			})
		})
		total, _ := m.Load(0)
		assert.Equal(t, workers*each, total)
	})
}

func TestComputeThatFailsChangesNothing(t *testing.T) {
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		m := newMap[int, int](d)
		m.Store(1, 10)
		for style := range 3 {
			withMap(style, d, m, func(m mapMethods[int, int]) {
				assert.Contains(t, panicOf(func() { m.Compute(1, func(int, bool) (int, lockfree.ComputeOp) { return 0, 9 }) }), "ComputeOp(9)")
				assert.Equal(t, "own", panicOf(func() { m.Compute(2, func(int, bool) (int, lockfree.ComputeOp) { panic("own") }) }))
				assert.Equal(t, "own", panicOf(func() { m.LoadOrCompute(2, func() (int, bool) { panic("own") }) }))
				value, loaded := m.LoadOrCompute(2, func() (int, bool) { return 5, true })
				assert.Equal(t, result{}, result{value, loaded})
			})
		}
		interrupted(func() { m.Compute(1, func(int, bool) (int, lockfree.ComputeOp) { runtime.Goexit(); return 0, 0 }) })
		value, _ := m.Load(1)
		assert.Equal(t, 10, value)
		assert.EqualValues(t, 1, drain(t, d).Live)
	})
}

func TestFullMapRefusesOnlyWhatNeedsANode(t *testing.T) {
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		for style := range 2 {
			withMap(style, d, newMap[int, int](d, maxNodes(1)), func(m mapMethods[int, int]) {
				refused := func(value int, ok bool, err error) {
					assert.ErrorIs(t, err, reclaim.ErrLimit)
					assert.Equal(t, result{}, result{value, ok})
				}
				m.Store(1, 2)
				refused(m.TrySwap(1, 3))
				refused(m.TryCompute(2, step))
				refused(m.TryLoadOrCompute(2, makeComputed))
				swapped, err := m.TryCompareAndSwap(1, 2, 3)
				refused(0, swapped, err)
				assert.False(t, m.CompareAndSwap(1, 7, 3))
				_, present := m.Compute(1, step)
				assert.False(t, present, "it has deleted")
			})
		}
	})
}

// Keys are stored in rising order. If Clear is one step, no later key goes while an earlier one stays.
func TestClearIsOneStep(t *testing.T) {
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		const keys = 1000
		m := newMap[int, int](d)
		var stored atomic.Int64
		together(2, func(id int, _ *rand.Rand) {
			for key := 0; id == 0 && key < keys; key++ {
				m.Store(key, key)
				stored.Add(1)
			}
			for id == 1 && stored.Load() < keys/2 {
				runtime.Gosched()
			}
			if id == 1 {
				m.Clear()
			}
		})
		left := 0
		m.Range(func(key, _ int) bool {
			require.GreaterOrEqual(t, key, keys-m.Len())
			left++
			return true
		})
		assert.Equal(t, left, m.Len())
		assert.EqualValues(t, left, drain(t, d).Live)
	})
}
