package lockfree_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

var offHeap = lockfree.WithArenaOptions(reclaim.WithOffHeap())

func TestEmptiedMapFallsBelowAnEighthOfItsPeak(t *testing.T) {
	if testenv.Checked {
		t.Skip("the quarantine keeps the slabs of a small arena")
	}
	const n = 40_000
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		for _, cleared := range []bool{false, true} {
			m := newMap[int, int](d, offHeap, lockfree.WithArenaOptions(reclaim.WithSpareBytes(0)))
			for key := range n {
				m.Store(key, key)
			}
			peak := d.Stats().ReservedBytes
			require.Greater(t, peak, int64(n*(16+16)), "the table counts")
			if cleared {
				m.Clear()
			}
			for key := range n {
				m.Delete(key)
			}
			if stats := drain(t, d); stats.Scheme == "lfrc" {
				assert.Less(t, stats.ReservedBytes, peak-n*16, "only the table goes")
			} else {
				assert.Less(t, stats.ReservedBytes, peak/8)
			}
			m.Close()
			require.Zero(t, drain(t, d).ReservedBytes)
		}
	})
}

// fillUp adds the numbers from 0 until one is refused, and returns that.
func fillUp(t *testing.T, add func(int) error) (n int) {
	err := add(0)
	for ; err == nil; err = add(n) {
		n++
	}
	require.ErrorIs(t, err, reclaim.ErrLimit)
	return n
}

func TestMaxBytesBoundsAllOfAContainer(t *testing.T) {
	onAllKinds(t, func(t *testing.T, d *reclaim.Domain, k kind[int]) {
		for _, limit := range []int64{3000, 20_000, 50_000} {
			b := k.open(d, lockfree.WithMaxBytes(limit), offHeap)
			n := fillUp(t, func(i int) error {
				err := b.tryAdd(i)
				require.LessOrEqual(t, d.Stats().ReservedBytes, limit)
				return err
			})
			assert.Greater(t, int64(n), limit/160)
			b.close()
			assert.Zero(t, drain(t, d).ReservedBytes)
		}
	})
}

func TestFullMapReplacesValuesAndTradesKeys(t *testing.T) {
	// The nodes run out here, between the table's steps at 768 and 1,536 entries. A map that is
	// refused such a step has free slots, and grows once replacements have emptied a page of them.
	const limit = 140_000
	check := func(t *testing.T, d *reclaim.Domain) {
		released := 0
		m := newMap[int, [8]int](d, lockfree.WithMaxBytes(limit), lockfree.WithRelease(func(int, [8]int) { released++ }))
		add := func(key int) error { return m.TryStore(key, [8]int{key}) }
		n := fillUp(t, add)
		for key := range n {
			require.NoError(t, add(key))
			require.Error(t, add(n), "a new key must not get the node that a replacement has freed")
		}
		for key := range n {
			m.Delete(key)
			require.NoError(t, add(n+key))
		}
		assert.LessOrEqual(t, d.Stats().ReservedBytes, int64(limit))
		m.Close()
		assert.Zero(t, drain(t, d).Live)
		assert.Equal(t, 3*n, released)
	}
	for _, s := range schemes.All {
		t.Run(s.Name, func(t *testing.T) { inBubble(t, s.Default, check) })
	}
}

func TestReplacementInAFullMapFailsOnlyWhileReadersHoldTheSpares(t *testing.T) {
	check := func(t *testing.T, d *reclaim.Domain) {
		m := newMap[int, [1000]byte](d, lockfree.WithMaxBytes(50_000))
		add := func(key int) error { return m.TryStore(key, [1000]byte{}) }
		fillUp(t, add)
		var loans []lockfree.Loan[int, [1000]byte]
		const spares = 3
		assert.Equal(t, spares, fillUp(t, func(key int) error {
			loan, _ := m.Borrow(key)
			loans = append(loans, loan)
			return add(key)
		}))
		assert.ErrorIs(t, add(-1), reclaim.ErrLimit)
		for _, loan := range loans {
			loan.Release()
		}
		assert.NoError(t, add(0))
	}
	for _, s := range schemes.All {
		t.Run(s.Name, func(t *testing.T) { inBubble(t, s.Default, check) })
	}
}

// Time stands still while any worker can run, so none gives up on one that is merely slow.
func TestFullMapReplacesValuesWhileOthersTryToAdd(t *testing.T) {
	check := func(t *testing.T, d *reclaim.Domain) {
		m := newMap[int, [8]int](d, lockfree.WithMaxBytes(100_000))
		n := fillUp(t, func(key int) error { return m.TryStore(key, [8]int{}) })
		together(4, func(id int, rng *rand.Rand) {
			for i := range testenv.Scale(1000) {
				if id == 0 {
					_ = m.TryStore(n+i, [8]int{}) // may find the room of a refused key
				} else {
					assert.NoError(t, m.TryStore(rng.IntN(n), [8]int{i}))
				}
			}
		})
	}
	for _, s := range schemes.All {
		t.Run(s.Name, func(t *testing.T) { inBubble(t, s.Default, check) })
	}
}

func TestLoopYieldsLastingKeysOnceWhileTheMapShrinks(t *testing.T) {
	const lasting, others = 100, 3000
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		m := newMap[float64, int](d)
		for i := 0; i < lasting; i += 2 {
			m.Store(float64(i), i)
			m.Store(math.NaN(), i+1)
		}
		for i := range others {
			m.Store(float64(-1-i), -1)
		}
		var seen []int
		deleted := 0
		for _, value := range m.All() {
			if value >= 0 {
				seen = append(seen, value)
			}
			for end := min(others, deleted+10); deleted < end; deleted++ {
				m.Delete(float64(-1 - deleted))
			}
		}
		assert.ElementsMatch(t, upTo(lasting), seen)
	})
}

// Store must ask for its node before it opens a guard, which would hold the replaced one back.
func TestMapOfTwoNodesKeepsReplacingAValue(t *testing.T) {
	for _, s := range schemes.All {
		t.Run(s.Name, func(t *testing.T) {
			inBubble(t, s.Default, func(t *testing.T, d *reclaim.Domain) {
				m := newMap[int, int](d, lockfree.WithArenaOptions(reclaim.WithMaxNodes(2)))
				defer m.Close()
				for value := range 100 {
					require.NotPanics(t, func() { m.Store(1, value) })
				}
			})
		})
	}
}
