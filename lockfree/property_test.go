package lockfree_test

import (
	"flag"
	"log"
	"maps"
	"slices"
	"testing"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
)

// TestMain makes the property tests quick and repeatable. The command line still
// has the last word, as in -rapid.seed=0 -rapid.checks=10000.
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"seed": "1", "checks": "15", "steps": "80", "nofailfile": "true"} {
		if err := flag.Set("rapid."+name, value); err != nil {
			log.Fatal(err)
		}
	}
	m.Run()
}

// checkProperty runs random steps against a container from open, which returns
// one step and the number of nodes that the container should have.
func checkProperty(t *testing.T, open func(*rapid.T, *reclaim.Domain) (step func(t *rapid.T, style int), nodes func() int)) {
	for _, s := range schemes.All {
		t.Run(s.Name, rapid.MakeCheck(func(t *rapid.T) {
			scheme := s.Default
			if rapid.Bool().Draw(t, "eager") {
				scheme = s.Eager
			}
			d := reclaim.NewDomain(scheme)
			step, nodes := open(t, d)
			t.Repeat(map[string]func(*rapid.T){
				"step": func(t *rapid.T) { step(t, rapid.IntRange(0, 2).Draw(t, "style")) },
			})
			require.EqualValues(t, nodes(), drain(t, d).Live)
			require.NoError(t, d.Close())
		}))
	}
}

func TestQueueAndStackActLikeASlice(t *testing.T) {
	for i, m := range []porcupine.Model{queueModel, stackModel} {
		k := kinds[int]()[i]
		t.Run(k.name, func(t *testing.T) {
			checkProperty(t, func(_ *rapid.T, d *reclaim.Domain) (func(*rapid.T, int), func() int) {
				b, slice := k.open(d), m.Init()
				return func(t *rapid.T, style int) {
					c := call{verb: rapid.SampledFrom([]verb{store, loadAndDelete}).Draw(t, "verb"), value: rapid.Int().Draw(t, "value")}
					inStyle(style, d, b, b.on, func(b bag[int]) {
						got := applyToSequence(b, c)
						ok, next := m.Step(slice, c, got)
						require.True(t, ok, "got %v from %v", got, slice)
						slice = next
					})
				}, func() int { return len(slice.([]int)) + int(k.sentinels) }
			})
		})
	}
}

// expect applies c to Go's map, and returns what a container must answer.
func expect[K comparable](entries map[K]int, key K, c call) result {
	value, want := applyToEntry(entries[key], c)
	if entries[key] = value; value == 0 {
		delete(entries, key)
	}
	return want
}

func TestSetActsLikeASortedMap(t *testing.T) {
	checkProperty(t, func(_ *rapid.T, d *reclaim.Domain) (func(*rapid.T, int), func() int) {
		s, want := newSet[int](d), map[int]int{}
		return func(t *rapid.T, style int) {
			c := call{rapid.SampledFrom(setVerbs).Draw(t, "verb"), rapid.IntRange(-10, 10).Draw(t, "key"), 1}
			withSet(style, d, s, func(s setMethods[int]) { require.Equal(t, expect(want, c.key, c), applyToSet(s, c)) })
			require.Equal(t, slices.Sorted(maps.Keys(want)), slices.Collect(s.All()))
		}, func() int { return len(want) }
	})
}

func TestMapActsLikeGosMap(t *testing.T) {
	checkProperty(t, func(t *rapid.T, d *reclaim.Domain) (func(*rapid.T, int), func() int) {
		buckets := rapid.SampledFrom([]int{1 << 20, 1, 5}).Draw(t, "buckets")
		m, want := newMap[any, int](d, lockfree.WithMaxBuckets(buckets)), map[any]int{}
		return func(t *rapid.T, style int) {
			c := call{
				verb:  rapid.Map(rapid.IntRange(0, int(verbs)-1), func(v int) verb { return verb(v) }).Draw(t, "verb"),
				value: rapid.IntMin(1).Draw(t, "value"),
			}
			if rapid.IntRange(0, 50).Draw(t, "clear") == 25 {
				c.verb = clearAll
				clear(want)
			}
			key := collidingKey(rapid.IntRange(0, 60).Draw(t, "key"))
			withMap(style, d, m, func(m mapMethods[any, int]) {
				require.Equal(t, expect(want, key, c), applyToMap(m, key, c))
				require.Equal(t, len(want), m.Len())
			})
			require.True(t, maps.Equal(want, maps.Collect(m.All())))
		}, func() int { return len(want) }
	})
}
