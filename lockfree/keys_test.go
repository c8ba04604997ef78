package lockfree_test

import (
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
)

var negativeZero = math.Copysign(0, -1)

func TestEachNaNIsANewMapKey(t *testing.T) {
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		const n = 100
		m := newMap[float64, int](d)
		for i := 0; i < n; i += 2 {
			m.Store(math.NaN(), i)
			_, loaded := m.LoadOrStore(math.NaN(), i+1)
			require.False(t, loaded)
		}
		_, found := m.Load(math.NaN())
		assert.False(t, found)
		_, found = m.LoadAndDelete(math.NaN())
		assert.False(t, found)
		assert.Equal(t, n, m.Len())

		var values []int
		for k, v := range m.All() {
			assert.True(t, math.IsNaN(k))
			values = append(values, v)
		}
		assert.ElementsMatch(t, upTo(n), values)
		m.Close()
		assert.EqualValues(t, n, drain(t, d).Freed)
	})
}

func TestNegativeZeroIsTheSameMapKeyAsZero(t *testing.T) {
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		m := newMap[float64, string](d)
		m.Store(0, "first")
		m.Store(negativeZero, "second")
		require.Equal(t, 1, m.Len())
		for k := range m.All() {
			assert.True(t, math.Signbit(k), "as in Go's map, the later key stays")
		}
		v, _ := m.LoadAndDelete(0)
		assert.Equal(t, "second", v)
	})
}

func TestInterfaceKeysBehaveAsInGosMap(t *testing.T) {
	type point struct {
		x    float64
		name string
		_    int
	}
	p, q := new(int), new(int)
	keys := []any{
		nil, 1, int64(1), uint8(1), 1.0, "1", true, p, q, p, (*int)(nil), make(chan int), struct{}{}, [0]int{},
		0.0, negativeZero, complex(0, 0), complex(negativeZero, 0), "aa", strings.Repeat("a", 2),
		point{x: 0, name: "aa"}, point{x: negativeZero, name: strings.Repeat("a", 2)}, [2]any{1, "x"}, [2]any{1, "x"},
	}
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		m, want := newMap[any, int](d), map[any]int{}
		for i, k := range keys {
			m.Store(k, i)
			want[k] = i
		}
		assert.Equal(t, len(want), m.Len())
		assert.True(t, maps.Equal(want, maps.Collect(m.All())))
		for _, k := range keys {
			got, _ := m.Load(k)
			assert.Equal(t, want[k], got, "key %#v", k)
		}
	})
}

func TestUnhashableKeyPanicsAndLeaksNothing(t *testing.T) {
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		m := newMap[any, int](d)
		m.Store("kept", 1)
		for style, key := range []any{[]int{1}, [1]any{func() {}}, map[int]int{}} {
			withMap(style, d, m, func(m mapMethods[any, int]) {
				assert.Panics(t, func() { m.Load(key) })
				assert.Panics(t, func() { m.Borrow(key) })
				assert.Panics(t, func() { m.Store(key, 2) })
				assert.Panics(t, func() { m.LoadOrStore(key, 2) })
				assert.Panics(t, func() { m.LoadAndDelete(key) })
				assert.Panics(t, func() { m.Delete(key) })
			})
		}
		assert.Equal(t, map[any]int{"kept": 1}, maps.Collect(m.All()))
		assert.EqualValues(t, 1, drain(t, d).Live)
	})
}

func TestElementsMayHaveNoSize(t *testing.T) {
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		var nothing struct{}
		m, q := newMap[struct{}, struct{}](d), newQueue[struct{}](d)
		for range 3 {
			m.Store(nothing, nothing)
			q.Enqueue(nothing)
		}
		assert.Equal(t, 1, m.Len())
		for i := range 4 {
			_, ok := q.Dequeue()
			assert.Equal(t, i < 3, ok)
		}
	})
}

func TestSetOrdersFloatsAsCompareDoes(t *testing.T) {
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		s := newSet[float64](d)
		for _, k := range []float64{1, math.Inf(1), math.NaN(), 0, math.Inf(-1)} {
			assert.True(t, s.Add(k))
		}
		assert.False(t, s.Add(math.NaN()))
		assert.False(t, s.Add(negativeZero))
		assert.Zero(t, slices.Compare([]float64{math.NaN(), math.Inf(-1), 0, 1, math.Inf(1)}, slices.Collect(s.All())))
		assert.True(t, s.Remove(math.NaN()))
		assert.False(t, s.Contains(math.NaN()))
	})
}
