package lockfree_test

import (
	"iter"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

// An iterable is a Set or a Map of small numbers.
type iterable struct {
	add, remove func(int)
	all         iter.Seq[int]
	allOn       func(*reclaim.Handle) iter.Seq[int]
	close       func()
	sorted      bool
}

func iterableSet(d *reclaim.Domain) iterable {
	s := newSet[int](d)
	return iterable{
		add: func(k int) { s.Add(k) }, remove: func(k int) { s.Remove(k) }, close: s.Close, sorted: true,
		all: s.All(), allOn: func(h *reclaim.Handle) iter.Seq[int] { return s.On(h).All() },
	}
}

// iterableMap stores each number under key(number), and yields -1 for an entry
// whose key and value do not match.
func iterableMap[K comparable](d *reclaim.Domain, key func(int) K) iterable {
	m := newMap[K, int](d)
	values := func(all iter.Seq2[K, int]) iter.Seq[int] {
		return func(yield func(int) bool) {
			all(func(k K, v int) bool {
				if k != key(v) {
					v = -1
				}
				return yield(v)
			})
		}
	}
	return iterable{
		add: func(k int) { m.Store(key(k), k) }, remove: func(k int) { m.Delete(key(k)) }, close: m.Close,
		all: values(m.All()), allOn: func(h *reclaim.Handle) iter.Seq[int] { return values(m.On(h).All()) },
	}
}

func identity(k int) int { return k }

// onEachIterable runs test on containers that hold 0 to n-1.
func onEachIterable(t *testing.T, n int, test func(*testing.T, *reclaim.Domain, iterable)) {
	for name, open := range map[string]func(*reclaim.Domain) iterable{
		"Set":          iterableSet,
		"Map":          func(d *reclaim.Domain) iterable { return iterableMap(d, identity) },
		"CollidingMap": func(d *reclaim.Domain) iterable { return iterableMap(d, collidingKey) },
	} {
		t.Run(name, func(t *testing.T) {
			onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
				c := open(d)
				for _, k := range rand.Perm(n) {
					c.add(k)
				}
				test(t, d, c)
			})
		})
	}
}

func TestLeavingALoopEarlyReleasesEverything(t *testing.T) {
	const n = 10
	onEachIterable(t, n, func(t *testing.T, d *reclaim.Domain, c iterable) {
		for style := range 3 {
			inStyle(style, d, c.all, c.allOn, func(all iter.Seq[int]) {
				seen := 0
				for range all {
					if seen++; seen == 3 {
						break
					}
				}
				assert.Equal(t, 3, seen)
				assert.PanicsWithValue(t, "body", func() {
					for range all {
						panic("body")
					}
				})
				assert.ElementsMatch(t, upTo(n), slices.Collect(all), "an iterator can be used again")
			})
		}
		c.close()
		assert.EqualValues(t, n, drain(t, d).Freed)
	})
}

func TestLoopBodyMayRemoveItsKey(t *testing.T) {
	const n = 50
	onEachIterable(t, n, func(t *testing.T, d *reclaim.Domain, c iterable) {
		var seen []int
		for k := range c.all {
			c.remove(k)
			seen = append(seen, k)
		}
		assert.ElementsMatch(t, upTo(n), seen)
		assert.Empty(t, slices.Collect(c.all))
		assert.EqualValues(t, n, drain(t, d).Freed)
	})
}

func TestLoopBodyMayPutItsKeyBackAndGrowTheContainer(t *testing.T) {
	const n, growth = 16, 15
	onEachIterable(t, n, func(t *testing.T, _ *reclaim.Domain, c iterable) {
		var seen []int
		for k := range c.all {
			if seen = append(seen, k); k < n {
				c.remove(k)
				c.add(k)
				for i := range growth {
					c.add(n + k*growth + i)
				}
			}
		}
		assert.Subset(t, seen, upTo(n))
		assert.Len(t, slices.Compact(slices.Sorted(slices.Values(seen))), len(seen), "a key came twice")
	})
}

func TestLoopSeesSteadyKeysOnceWhileOthersChange(t *testing.T) {
	// The keys below n that are multiples of 4 stay, though a Map replaces their
	// nodes. All others come and go, and the ones from n on make a Map grow.
	const n, limit, writers, readers = 16, 96, 4, 3
	onEachIterable(t, n, func(t *testing.T, _ *reclaim.Domain, c iterable) {
		steady := func(k int) bool { return k < n && k%4 == 0 }
		var finished atomic.Int64
		together(writers+readers, func(id int, rng *rand.Rand) {
			if id < writers {
				defer finished.Add(1)
				for range testenv.Scale(1000) {
					k := rng.IntN(limit)
					if !steady(k) {
						c.remove(k)
					}
					c.add(k)
				}
				return
			}
			for ok := true; ok && finished.Load() < writers; {
				keys := slices.Collect(c.all)
				ok = !c.sorted || assert.True(t, slices.IsSorted(keys), "%v", keys)
				var times [limit]int
				for _, k := range keys {
					times[k]++
				}
				for k, got := range times {
					if got > 1 || got == 0 && steady(k) {
						ok = assert.Failf(t, "wrong iteration", "key %d came %d times", k, got)
					}
				}
			}
		})
		require.Subset(t, slices.Collect(c.all), upTo(n))
	})
}
