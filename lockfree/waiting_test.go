package lockfree_test

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

func inEachBubble(t *testing.T, test func(*testing.T, *reclaim.Domain)) {
	for _, s := range schemes.All {
		t.Run(s.Name, func(t *testing.T) { inBubble(t, s.Default, test) })
	}
}

// fullOrderedMap returns a map that has refused key n, and has all keys before it.
func fullOrderedMap(t *testing.T, d *reclaim.Domain, limit int64) (m *lockfree.OrderedMap[int, int], n int) {
	m = lockfree.NewOrderedMap[int, int](d, lockfree.WithMaxBytes(limit))
	t.Cleanup(m.Close)
	return m, fillUp(t, func(key int) error { return m.TryStore(key, key) })
}

// A blockable is a write to a full map, which loans on the keys that it has written can block.
type blockable struct {
	keys   int
	borrow func(key int) (release func())
	write  func(key int) error
}

func onEachBlockable(t *testing.T, test func(*testing.T, blockable)) {
	ordered := func(t *testing.T, d *reclaim.Domain, write func(*lockfree.OrderedMap[int, int], int) error) {
		m, n := fullOrderedMap(t, d, 24<<10)
		test(t, blockable{n, func(key int) func() { loan, _ := m.Borrow(key); return loan.Release }, func(key int) error { return write(m, key) }})
	}
	t.Run("Map.TryStore", func(t *testing.T) {
		inEachBubble(t, func(t *testing.T, d *reclaim.Domain) {
			m := newMap[int, int](d, lockfree.WithMaxBytes(24<<10))
			store := func(key int) error { return m.TryStore(key, key) }
			test(t, blockable{fillUp(t, store), func(key int) func() { loan, _ := m.Borrow(key); return loan.Release }, store})
		})
	})
	t.Run("OrderedMap.TryStore", func(t *testing.T) {
		inEachBubble(t, func(t *testing.T, d *reclaim.Domain) {
			ordered(t, d, func(m *lockfree.OrderedMap[int, int], key int) error { return m.TryStore(key, key) })
		})
	})
	for _, s := range schemes.All {
		if s.Default.NewPlan().Protection != reclaim.ByRegion {
			continue // a loan holds back no leaf for long
		}
		t.Run("OrderedMap.TryLoadAndDelete/"+s.Name, func(t *testing.T) {
			inBubble(t, s.Default, func(t *testing.T, d *reclaim.Domain) {
				ordered(t, d, func(m *lockfree.OrderedMap[int, int], key int) error {
					_, _, err := m.TryLoadAndDelete(key)
					return err
				})
			})
		})
	}
}

// block writes under loans until a write fails. It returns that write's key and duration, and
// what ends the loans.
func (b blockable) block(t *testing.T) (key int, took time.Duration, unblock func()) {
	var loans []func()
	for ; ; key++ {
		require.Less(t, key, b.keys, "no write was refused")
		loans = append(loans, b.borrow(key))
		began := time.Now()
		if err := b.write(key); err != nil {
			require.ErrorIs(t, err, reclaim.ErrLimit)
			return key, time.Since(began), func() {
				for _, release := range loans {
					release()
				}
			}
		}
	}
}

func TestBlockedWriteGivesUpAfterAFifthOfASecond(t *testing.T) {
	onEachBlockable(t, func(t *testing.T, b blockable) {
		_, took, unblock := b.block(t)
		unblock()
		assert.GreaterOrEqual(t, took, 200*time.Millisecond)
		assert.Less(t, took, 250*time.Millisecond)
	})
}

func TestBlockedWriteOutlastsAShortLoan(t *testing.T) {
	onEachBlockable(t, func(t *testing.T, b blockable) {
		const loan = 50 * time.Millisecond
		key, _, unblock := b.block(t)
		began, ended := time.Now(), make(chan struct{})
		time.AfterFunc(loan, func() { unblock(); close(ended) })
		assert.NoError(t, b.write(key))
		assert.GreaterOrEqual(t, time.Since(began), loan)
		assert.Less(t, time.Since(began), 2*loan)
		<-ended
	})
}

// The comparison sleeps under the tree's guards, as a writer does that has lost its processor.
func TestRemovalsFromAFullOrderedMapOutlastSlowWriters(t *testing.T) {
	inEachBubble(t, func(t *testing.T, d *reclaim.Domain) {
		const writers, slow = 4, -1
		m := lockfree.NewOrderedMapFunc[int, int](d, func(a, b int) int {
			if a == slow || b == slow {
				time.Sleep(5 * time.Millisecond)
			}
			return a - b
		}, lockfree.WithMaxBytes(24<<10))
		defer m.Close()
		n := fillUp(t, func(key int) error { return m.TryStore(key, key) })
		together(writers, func(id int, rng *rand.Rand) {
			for range testenv.Scale(200) {
				key := rng.IntN(n)
				if id == 0 && key%8 == 0 {
					m.Delete(slow)
				}
				_, _, err := m.TryLoadAndDelete(key)
				assert.NoError(t, err)
				_ = m.TryStore(key, key) // a full map may refuse a new key
			}
		})
	})
}

func TestComputeInAFullMapEndsThoughItsFunctionReplacesAnotherKey(t *testing.T) {
	inEachBubble(t, func(t *testing.T, d *reclaim.Domain) {
		m := newMap[int, [100]int](d, lockfree.WithMaxBytes(50_000))
		n := fillUp(t, func(key int) error { return m.TryStore(key, [100]int{}) })
		compute := func(key int) error {
			runs := 0
			_, _, err := m.TryCompute(key, func(old [100]int, _ bool) ([100]int, lockfree.ComputeOp) {
				runs++
				require.Less(t, runs, 3)
				m.Store(0, old)
				return old, lockfree.UpdateOp
			})
			return err
		}
		for range 3 {
			assert.ErrorIs(t, compute(n), reclaim.ErrLimit)
			assert.NoError(t, compute(1))
		}
		m.Delete(2)
		assert.NoError(t, compute(2), "the removal has made room")
		assert.ErrorIs(t, compute(n), reclaim.ErrLimit)
	})
}

// Only a refusal is given up on in time. A lost race is tried again, however long that takes.
func TestComputeThatKeepsLosingRacesDoesNotGiveUp(t *testing.T) {
	inBubble(t, schemes.All[0].Default, func(t *testing.T, d *reclaim.Domain) {
		m, runs := newMap[int, int](d), 0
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
