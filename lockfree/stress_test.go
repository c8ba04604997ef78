package lockfree_test

import (
	"maps"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

const (
	crowd = 48 // goroutines
	burst = 20 // operations on one handle
)

// inBursts has each of the crowd do n bursts, changing its style for each.
func inBursts(n int, work func(id, style int, rng *rand.Rand)) {
	together(crowd, func(id int, rng *rand.Rand) {
		for i := range n {
			work(id, id+i, rng)
		}
	})
}

func TestEveryValueComesOutExactlyOnce(t *testing.T) {
	for _, k := range kinds[int]()[:2] {
		t.Run(k.name, func(t *testing.T) {
			onEachSetting(t, func(t *testing.T, d *reclaim.Domain) {
				bursts := testenv.Scale(16)
				each := bursts * burst
				b := k.open(d)
				var (
					sent  [crowd]int
					taken [crowd][]int
				)
				inBursts(bursts, func(id, style int, _ *rand.Rand) {
					inStyle(style, d, b, b.on, func(b bag[int]) {
						for range burst {
							b.add(id*each + sent[id])
							sent[id]++
							// Each takes only after it has added, so there is a value.
							if v, ok := b.take(0); ok {
								taken[id] = append(taken[id], v)
							}
						}
					})
				})
				require.True(t, slices.Equal(upTo(crowd*each), slices.Sorted(slices.Values(slices.Concat(taken[:]...)))))
				stats := drain(t, d)
				assert.Equal(t, k.sentinels, stats.Live)
				assert.EqualValues(t, crowd*each, stats.Freed)
				if k.name == "Queue" {
					requireSendersOrder(t, taken[:], each)
				}
			})
		})
	}
}

func requireSendersOrder(t *testing.T, taken [][]int, each int) {
	for _, values := range taken {
		var last [crowd]int
		for _, v := range values {
			if v < last[v/each] {
				require.Failf(t, "out of order", "%d came after %d", v, last[v/each])
			}
			last[v/each] = v
		}
	}
}

func TestSetHoldsWhatWasAddedAndNotRemoved(t *testing.T) {
	onEachSetting(t, func(t *testing.T, d *reclaim.Domain) {
		s := newSet[int](d)
		var (
			balance [12]atomic.Int64
			removed atomic.Int64
		)
		inBursts(testenv.Scale(24), func(_, style int, rng *rand.Rand) {
			withSet(style, d, s, func(s setMethods[int]) {
				for range burst {
					switch k := rng.IntN(len(balance)); {
					case rng.IntN(2) == 0 && s.Add(k):
						balance[k].Add(1)
					case s.Contains(k) && s.Remove(k):
						balance[k].Add(-1)
						removed.Add(1)
					}
				}
			})
		})
		// Taken before any search could unlink a node that was left behind.
		stats := drain(t, d)
		var want []int
		for k := range balance {
			require.Contains(t, []int64{0, 1}, balance[k].Load())
			if balance[k].Load() == 1 {
				want = append(want, k)
			}
		}
		assert.Equal(t, want, slices.Collect(s.All()))
		assert.EqualValues(t, len(want), stats.Live)
		assert.GreaterOrEqual(t, stats.Freed, removed.Load(), "an Add that loses a race frees a node too")
	})
}

func TestGrowingMapKeepsEachOwnersEntries(t *testing.T) {
	t.Run("distinct", func(t *testing.T) { stressOwnedKeys(t, identity) })
	t.Run("colliding", func(t *testing.T) { stressOwnedKeys(t, collidingKey) })
}

// stressOwnedKeys gives each key to one goroutine, which therefore knows what
// every call must return. The key's neighbours in its list belong to others.
func stressOwnedKeys[K comparable](t *testing.T, key func(int) K) {
	onEachSetting(t, func(t *testing.T, d *reclaim.Domain) {
		m := newMap[K, int](d)
		var (
			owned  [crowd][32]int // 0 for absent
			stores atomic.Int64
		)
		inBursts(testenv.Scale(16), func(id, style int, rng *rand.Rand) {
			withMap(style, d, m, func(m mapMethods[K, int]) {
				for range burst {
					i := rng.IntN(len(owned[id]))
					k, want := key(i*crowd+id), owned[id][i]
					got, found := m.Load(k)
					if rng.IntN(3) == 0 {
						got, found = m.LoadAndDelete(k)
						owned[id][i] = 0
					} else {
						owned[id][i] = int(stores.Add(1))
						m.Store(k, owned[id][i])
					}
					if got != want || found != (want != 0) {
						assert.Failf(t, "wrong value", "key %v: got %d, %t, want %d", k, got, found, want)
					}
				}
			})
		})
		want := map[K]int{}
		for id := range owned {
			for i, v := range owned[id] {
				if v != 0 {
					want[key(i*crowd+id)] = v
				}
			}
		}
		stats := drain(t, d)
		assert.EqualValues(t, len(want), stats.Live)
		assert.Equal(t, stats.Live+stats.Freed, stores.Load())
		assert.Equal(t, len(want), m.Len())
		assert.True(t, maps.Equal(want, maps.Collect(m.All())))
	})
}

func TestContendedKeysHaveOneWinnerAndStableLoans(t *testing.T) {
	onEachSetting(t, func(t *testing.T, d *reclaim.Domain) {
		m := newMap[any, [2]int64](d)
		var issued, outstanding, count atomic.Int64
		inBursts(testenv.Scale(12), func(_, style int, rng *rand.Rand) {
			withMap(style, d, m, func(m mapMethods[any, [2]int64]) {
				for range burst {
					k, ticket := collidingKey(rng.IntN(8)), issued.Add(1)
					if _, loaded := m.LoadOrStore(k, [2]int64{ticket, -ticket}); !loaded {
						outstanding.Add(ticket)
						count.Add(1)
					}
					loan, ok := m.Borrow(k)
					if !ok {
						continue
					}
					before := *loan.Value()
					if v, loaded := m.LoadAndDelete(k); loaded {
						outstanding.Add(-v[0])
						count.Add(-1)
					}
					if after := *loan.Value(); after != before || after[0] != -after[1] || after[0] == 0 {
						assert.Failf(t, "loan changed", "from %v to %v", before, after)
					}
					loan.Release()
				}
			})
		})
		assert.Equal(t, count.Load(), drain(t, d).Live)
		assert.EqualValues(t, count.Load(), m.Len())
		for _, v := range m.All() {
			outstanding.Add(-v[0])
		}
		assert.Zero(t, outstanding.Load(), "a value was lost or deleted twice")
	})
}
