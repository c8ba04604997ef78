package lockfree_test

import (
	"bytes"
	"cmp"
	"iter"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/stampit"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

// An OrderedMap and its view have the same methods.
type orderedMethods interface {
	Load(int) (int, bool)
	Borrow(int) (lockfree.OrderedLoan[int, int], bool)
	Store(int, int)
	TryStore(int, int) error
	LoadOrStore(int, int) (int, bool)
	TryLoadOrStore(int, int) (int, bool, error)
	Swap(int, int) (int, bool)
	TrySwap(int, int) (int, bool, error)
	LoadAndDelete(int) (int, bool)
	TryLoadAndDelete(int) (int, bool, error)
	TryPopMin() (int, int, bool, error)
	Delete(int)
	Min() (int, int, bool)
	Max() (int, int, bool)
	PopMin() (int, int, bool)
	PopMax() (int, int, bool)
	Compute(int, func(int, bool) (int, lockfree.ComputeOp)) (int, bool)
	CompareAndSwap(key, old, value int) bool
	CompareAndDelete(key, old int) bool
	Clear()
	All() iter.Seq2[int, int]
	Backward() iter.Seq2[int, int]
	Ascend(int) iter.Seq2[int, int]
	Descend(int) iter.Seq2[int, int]
	Len() int
	Close()
}

func withOrdered(style int, d *reclaim.Domain, m *lockfree.OrderedMap[int, int], work func(orderedMethods)) {
	inStyle[orderedMethods](style, d, m, func(h *reclaim.Handle) orderedMethods { return m.On(h) }, work)
}

const (
	findMin = clearAll + 1 + iota
	findMax
	popMin
	popMax
)

var (
	keyedVerbs   = []verb{load, borrow, store, loadOrStore, loadAndDelete, deleteKey, swap, compute, compareAndSwap, compareAndDelete}
	orderedVerbs = append([]verb{findMin, findMax, popMin, popMax}, keyedVerbs...)
)

// withKey puts a key into a result.
func withKey(key, value int, ok bool) result { return result{key<<16 + value, ok} }

func applyToOrdered(m orderedMethods, c call) (r result) {
	switch c.verb {
	case load:
		r.value, r.ok = m.Load(c.key)
	case borrow:
		if loan, ok := m.Borrow(c.key); ok {
			defer loan.Release()
			return result{*loan.Value(), true}
		}
	case store:
		m.Store(c.key, c.value)
	case loadOrStore:
		r.value, r.ok = m.LoadOrStore(c.key, c.value)
	case loadAndDelete:
		r.value, r.ok = m.LoadAndDelete(c.key)
	case swap:
		r.value, r.ok = m.Swap(c.key, c.value)
	case findMin:
		return withKey(m.Min())
	case findMax:
		return withKey(m.Max())
	case popMin:
		return withKey(m.PopMin())
	case popMax:
		return withKey(m.PopMax())
	case compute:
		r.value, r.ok = m.Compute(c.key, step)
	case compareAndSwap:
		r.ok = m.CompareAndSwap(c.key, small, c.value)
	case compareAndDelete:
		r.ok = m.CompareAndDelete(c.key, small)
	case clearAll:
		m.Clear()
	default:
		m.Delete(c.key)
	}
	return r
}

// applyToValues is the model: each key's value, or 0.
func applyToValues(values []int, c call) (r result) {
	if c.verb == clearAll {
		clear(values)
	}
	if c.verb < findMin {
		values[c.key], r = applyToEntry(values[c.key], c)
		return r
	}
	inOrder := slices.All(values)
	if c.verb == findMax || c.verb == popMax {
		inOrder = slices.Backward(values)
	}
	for key, value := range inOrder {
		if value != 0 {
			if c.verb == popMin || c.verb == popMax {
				values[key] = 0
			}
			return withKey(key, value, true)
		}
	}
	return r
}

func keysOf[K, V any](entries iter.Seq2[K, V]) (keys []K) {
	for key := range entries {
		keys = append(keys, key)
	}
	return keys
}

func TestOrderedMapActsLikeASortedSlice(t *testing.T) {
	const keys = 1500
	for _, s := range schemes.All {
		t.Run(s.Name, rapid.MakeCheck(func(t *rapid.T) {
			d := reclaim.NewDomain(rapid.SampledFrom([]reclaim.Scheme{s.Default, s.Eager}).Draw(t, "scheme"))
			whole, values := lockfree.NewOrderedMap[int, int](d), make([]int, keys)
			if rapid.Bool().Draw(t, "by a function") {
				whole.Close()
				whole = lockfree.NewOrderedMapFunc[int, int](d, cmp.Compare)
			}
			for range testenv.Scale(16) + 4 {
				withOrdered(rapid.IntRange(0, 2).Draw(t, "style"), d, whole, func(m orderedMethods) {
					c := call{rapid.SampledFrom(orderedVerbs).Draw(t, "verb"), rapid.IntRange(0, keys-1).Draw(t, "key"), rapid.IntRange(1, 999).Draw(t, "value")}
					if rapid.IntRange(0, 30).Draw(t, "clear") == 15 {
						c.verb = clearAll
					}
					stride := rapid.IntRange(1, 3).Draw(t, "stride")
					for run := rapid.SampledFrom([]int{1, 40, 700}).Draw(t, "run"); run > 0; run, c.key = run-1, (c.key+stride)%keys {
						if want, got := applyToValues(values, c), applyToOrdered(m, c); want != got {
							t.Fatalf("%+v returned %v, want %v", c, got, want)
						}
					}
					requireIterators(t, m, values, rapid.IntRange(-1, keys).Draw(t, "from"))
				})
			}
			whole.Close()
			require.Zero(t, drain(t, d).Live)
			require.NoError(t, d.Close())
		}))
	}
}

func requireIterators(t require.TestingT, m orderedMethods, values []int, from int) {
	var present []int
	for key, value := range values {
		if value != 0 {
			present = append(present, key)
		}
	}
	for key, value := range m.All() {
		if values[key] != value {
			require.Equal(t, values[key], value)
		}
	}
	require.Equal(t, len(present), m.Len())
	require.True(t, slices.Equal(present, keysOf(m.All())), "All")
	backward := keysOf(m.Backward())
	slices.Reverse(backward)
	require.True(t, slices.Equal(present, backward), "Backward")
	first, found := slices.BinarySearch(present, from)
	require.True(t, slices.Equal(present[first:], keysOf(m.Ascend(from))), "Ascend")
	if found {
		first++
	}
	slices.Reverse(present[:first])
	require.True(t, slices.Equal(present[:first], keysOf(m.Descend(from))), "Descend")
}

// The map starts with one full leaf, which splits. Then removals win, and the halves merge.
func TestOrderedMapIsLinearizable(t *testing.T) {
	const keys = 48
	initial := slices.Repeat([]int{1, 1, 0}, keys/3)
	whole := model(initial, slices.Equal, func(values []int, c call) ([]int, result) {
		values = slices.Clone(values)
		return values, applyToValues(values, c)
	})
	requireOrderedHistory(t, whole, initial, func(i int, rng *rand.Rand) call {
		if i < callsEach/4 && i%2 == 0 {
			return call{verb: store, key: rng.IntN(keys)}
		}
		if rng.IntN(2*callsEach) == 0 {
			return call{verb: clearAll}
		}
		return call{verb: orderedVerbs[rng.IntN(len(orderedVerbs))], key: rng.IntN(keys) >> rng.IntN(4)}
	})
}

func TestOrderedMapIsLinearizableOnFewKeys(t *testing.T) {
	requireOrderedHistory(t, keyedModel(), nil, func(_ int, rng *rand.Rand) call {
		return call{verb: keyedVerbs[rng.IntN(len(keyedVerbs))], key: rng.IntN(3)}
	})
}

func requireOrderedHistory(t *testing.T, model porcupine.Model, initial []int, draw func(i int, rng *rand.Rand) call) {
	requireLinearizable(t, model, func(d *reclaim.Domain, r *recorder) {
		m := lockfree.NewOrderedMap[int, int](d)
		defer m.Close()
		for key, value := range initial {
			if value != 0 {
				m.Store(key, value)
			}
		}
		together(clients, func(id int, rng *rand.Rand) {
			withOrdered(id, d, m, func(m orderedMethods) {
				for i := range callsEach {
					c := draw(i, rng)
					c.value = 2 + id*callsEach + i
					r.record(id, c, func(c call) result { return applyToOrdered(m, c) })
				}
			})
		})
	})
}

// Every eighth key lasts. Two writers add and remove the others in waves, under two readers.
func TestOrderedIteratorsYieldLastingKeysInOrder(t *testing.T) {
	const keys = 3000
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		m := lockfree.NewOrderedMap[int, int](d)
		defer m.Close()
		for key := 0; key < keys; key += 8 {
			m.Store(key, -key)
		}
		together(4, func(id int, rng *rand.Rand) {
			for i := 0; id < 2 && i < testenv.Scale(8)*keys; i++ {
				if key := rng.IntN(keys); key%8 == 0 || i/(2*keys)%2 == 0 {
					m.Store(key, -key)
				} else {
					m.Delete(key)
				}
			}
			for i := 0; id >= 2 && i < testenv.Scale(100); i++ {
				entries, last, sign, lasting := m.All(), -1, 1, 0
				if id == 3 {
					entries, last, sign = m.Descend(keys), keys, -1
				}
				for key, value := range entries {
					if (key-last)*sign <= 0 || value != -key {
						t.Errorf("%d: %d came after %d", key, value, last)
					}
					if last = key; key%8 == 0 {
						lasting++
					}
				}
				assert.Equal(t, keys/8, lasting)
			}
		})
	})
}

func TestOrderedLoopHoldsNothingAndMayChangeTheMap(t *testing.T) {
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		m := lockfree.NewOrderedMap[int, int](d)
		for key := range 100 {
			m.Store(key, key)
		}
		var seen []int
		for key := range m.Ascend(0) {
			m.Delete(key)
			if seen = append(seen, key); key%25 == 0 {
				assert.Zero(t, drain(t, d).Handles)
			}
		}
		assert.Equal(t, upTo(100), seen)
		assert.Zero(t, drain(t, d).Live)
	})
}

func TestOrderedKeysOrderAsInCompare(t *testing.T) {
	d := newDomain(t, stampit.New())
	floats, nan, minusZero := lockfree.NewOrderedMap[float64, int](d), math.NaN(), math.Copysign(0, -1)
	for i := range 100 {
		floats.Store(float64(i), i)
		floats.Store(nan, i)
	}
	floats.Store(math.Inf(-1), 0)
	floats.Store(minusZero, 0)
	assert.Equal(t, 102, floats.Len())
	falling := keysOf(floats.Descend(0))
	assert.Zero(t, slices.Compare([]float64{0, math.Inf(-1), nan}, falling))
	assert.True(t, math.Signbit(falling[0]), "Store replaces the key")
	assert.Len(t, keysOf(floats.Ascend(nan)), 102)
	value, _ := floats.LoadAndDelete(nan)
	assert.Equal(t, 99, value)

	texts, blobs, want := lockfree.NewOrderedMap[string, int](d), lockfree.NewOrderedMapFunc[[]byte, int](d, bytes.Compare), map[string]int{}
	for i := range 200 {
		key := strconv.Itoa(i)
		want[key] = i
		texts.Store(key, i)
		blobs.Store([]byte(key), i)
	}
	sorted := slices.Sorted(maps.Keys(want))
	assert.Equal(t, sorted, keysOf(texts.All()))
	for i, key := range keysOf(blobs.All()) {
		loan, _ := blobs.Borrow(key)
		assert.Equal(t, want[sorted[i]], *loan.Value())
		loan.Release()
	}
}
