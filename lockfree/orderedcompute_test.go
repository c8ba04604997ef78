package lockfree_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/epoch"
	"github.com/reclaim/reclaim/lfrc"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
)

func plusOne(old int, _ bool) (int, lockfree.ComputeOp) { return old + 1, lockfree.UpdateOp }

func TestOrderedComputeRunsOnceThoughItChangesANeighbour(t *testing.T) {
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		m, runs := lockfree.NewOrderedMap[int, int](d), 0
		defer m.Close()
		for range 100 {
			m.Compute(0, func(old int, _ bool) (int, lockfree.ComputeOp) {
				runs++
				m.Store(runs, runs)
				return plusOne(old, true)
			})
		}
		assert.Equal(t, 100, runs)
	})
}

func TestOrderedComputeLosesNothingToAPanicOrMisuse(t *testing.T) {
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		m := lockfree.NewOrderedMap[int, []int](d)
		defer m.Close()
		m.Store(0, nil)
		for key := range 2 {
			assert.Contains(t, panicOf(func() { m.Compute(key, func([]int, bool) ([]int, lockfree.ComputeOp) { return nil, 7 }) }), "ComputeOp(7)")
		}
		assert.Contains(t, panicOf(func() { m.CompareAndSwap(0, nil, nil) }), "CompareAndSwap on an OrderedMap whose values, of type []int")
		assert.Contains(t, panicOf(func() { m.CompareAndDelete(0, nil) }), "not comparable")
		assert.EqualValues(t, 2, drain(t, d).Live, "an entry and its leaf")
	})
}

func TestFullOrderedMapStillComputesComparesAndClears(t *testing.T) {
	for _, s := range schemes.All {
		t.Run(s.Name, func(t *testing.T) {
			inBubble(t, s.Default, func(t *testing.T, d *reclaim.Domain) {
				m := lockfree.NewOrderedMap[int, int](d, lockfree.WithMaxBytes(24<<10))
				defer m.Close()
				n := fillUp(t, func(key int) error { _, _, err := m.TryCompute(key, plusOne); return err })
				for key := range n {
					m.Compute(key, plusOne)
					require.True(t, m.CompareAndSwap(key, 2, 3))
				}
				_, ok, err := m.TryCompute(n, func(int, bool) (int, lockfree.ComputeOp) { m.Store(0, 3); return 1, lockfree.UpdateOp })
				assert.True(t, !ok && err != nil)
				for key := range n / 2 {
					require.True(t, m.CompareAndDelete(key, 3))
				}
				m.Clear()
				assert.Zero(t, m.Len())
				assert.GreaterOrEqual(t, fillUp(t, func(key int) error { return m.TryStore(key, 0) }), n)
			})
		})
	}
}

func TestOrderedClearReleasesEveryValueThoughTheMapClosesMeanwhile(t *testing.T) {
	const n = 1000
	d, released := newDomain(t, lfrc.New()), 0
	var m *lockfree.OrderedMap[int, int]
	m = lockfree.NewOrderedMap[int, int](d, lockfree.WithRelease(func(int, int) {
		if released++; released == 1 {
			m.Close()
			panic("release")
		}
	}))
	for key := range n {
		m.Store(key, key)
	}
	assert.PanicsWithValue(t, "release", m.Clear)
	assert.Zero(t, drain(t, d).ReservedBytes)
	assert.Equal(t, n, released)
}

func TestKeysInOrderTakeNoMoreNodesThanShuffledOnes(t *testing.T) {
	nodes := func(keys []int) int64 {
		d := newDomain(t, lfrc.New())
		m := lockfree.NewOrderedMap[int, int](d)
		defer m.Close()
		for _, key := range keys {
			m.Store(key, key)
		}
		return d.Stats().Live
	}
	keys := upTo(20_000)
	rising := nodes(keys)
	slices.Reverse(keys)
	assert.LessOrEqual(t, max(rising, nodes(keys)), nodes(rand.New(rand.NewPCG(1, 2)).Perm(len(keys))))

	// Each tenth of these comes to the end of a full leaf, which is not the tree's last.
	keys = upTo(23)
	for i := range 20_000 {
		keys = append(keys, 100_000-i/10*10+i%10)
	}
	for range 2 {
		assert.Less(t, nodes(keys)-int64(len(keys)), int64(len(keys)/14), "the leaves are at least half full")
		for i := range keys {
			keys[i] = -keys[i]
		}
	}
}

func TestOrderedUpdatesAtALimitOutlastAShortLoanAndFailAfterALongOne(t *testing.T) {
	for name, update := range map[string]func(*lockfree.OrderedMap[int, int], int) (bool, error){
		"Compute": func(m *lockfree.OrderedMap[int, int], key int) (bool, error) {
			_, ok, err := m.TryCompute(key, plusOne)
			return ok, err
		},
		"CompareAndSwap":   func(m *lockfree.OrderedMap[int, int], key int) (bool, error) { return m.TryCompareAndSwap(key, 0, 1) },
		"CompareAndDelete": func(m *lockfree.OrderedMap[int, int], key int) (bool, error) { return m.TryCompareAndDelete(key, 0) },
	} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, epoch.New(), func(t *testing.T, d *reclaim.Domain) {
				m := lockfree.NewOrderedMap[int, int](d, lockfree.WithMaxBytes(24<<10))
				defer m.Close()
				fillUp(t, func(key int) error { return m.TryStore(key, 0) })
				loan, _ := m.Borrow(0)
				refused := fillUp(t, func(key int) error {
					done, err := update(m, key)
					require.Equal(t, err == nil, done)
					return err
				})
				began := time.Now()
				_, _, err := m.TryCompute(-1, plusOne)
				assert.ErrorIs(t, err, reclaim.ErrLimit)
				assert.Less(t, time.Since(began), 100*time.Millisecond, "a new key does not wait for readers")
				_, _, err = m.TryCompute(-1, func(int, bool) (int, lockfree.ComputeOp) { return 0, lockfree.DeleteOp })
				assert.NoError(t, err)

				time.AfterFunc(100*time.Millisecond, loan.Release)
				done, err := update(m, refused)
				assert.True(t, done && err == nil, err)
			})
		})
	}
}

func TestOrderedComputeThatKeepsLosingRacesDoesNotGiveUp(t *testing.T) {
	inBubble(t, epoch.New(), func(t *testing.T, d *reclaim.Domain) {
		m, runs := lockfree.NewOrderedMap[int, int](d), 0
		defer m.Close()
		m.Compute(1, func(_ int, loaded bool) (int, lockfree.ComputeOp) {
			switch runs++; {
			case runs > 100:
			case loaded:
				m.Delete(1)
			default:
				m.Store(1, 0)
				time.Sleep(time.Second)
			}
			return runs, lockfree.UpdateOp
		})
		value, _ := m.Load(1)
		assert.Equal(t, 101, value)
	})
}

func TestClearThatIsRefusedDuringCloseKeepsNoMemory(t *testing.T) {
	d := newDomain(t, lfrc.New())
	var m *lockfree.OrderedMap[int, int]
	m = lockfree.NewOrderedMap[int, int](d, lockfree.WithRelease(func(int, int) { assert.Contains(t, panicOf(m.Clear), "closed") }))
	m.Store(1, 1)
	m.Close()
	assert.Zero(t, drain(t, d).ReservedBytes)
}

func TestClearWithABadHandleRemovesNothing(t *testing.T) {
	d := newDomain(t, lfrc.New())
	hashed, ordered := newMap[int, int](d), lockfree.NewOrderedMap[int, int](d)
	defer ordered.Close()
	hashed.Store(1, 1)
	ordered.Store(1, 1)
	assert.Contains(t, panicOf(hashed.On(nil).Clear), "nil handle")
	assert.Contains(t, panicOf(ordered.On(nil).Clear), "nil handle")
	assert.Equal(t, 2, hashed.Len()+ordered.Len())
}

func TestOrderedComputeOfAKeyThatLeavesTheEndOfAFullLeaf(t *testing.T) {
	m := lockfree.NewOrderedMap[int, int](newDomain(t, lfrc.New()))
	defer m.Close()
	for key := 1; key <= 32; key++ {
		m.Store(key, key)
	}
	actual, _ := m.Compute(32, func(old int, loaded bool) (int, lockfree.ComputeOp) {
		if loaded {
			m.Delete(32)
			m.Store(0, 0)
		}
		return plusOne(old, loaded)
	})
	assert.Equal(t, 1, actual)
}
