package lockfree_test

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/stampit"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
)

func maxNodes(n int) lockfree.Option { return lockfree.WithArenaOptions(reclaim.WithMaxNodes(n)) }

func TestBackoffIsCheckedAndMayBeOff(t *testing.T) {
	assert.PanicsWithValue(t, "lockfree.WithBackoff(-1ns) is out of range: must be at least 0s", func() { lockfree.WithBackoff(-1, 0) })
	assert.PanicsWithValue(t, "lockfree.WithBackoff(1ns) is out of range: must be at least 2ns", func() { lockfree.WithBackoff(2, 1) })
	d := reclaim.NewDomain(stampit.New())
	q := newQueue[int](d, lockfree.WithBackoff(0, 0))
	var all sync.WaitGroup
	for range 4 {
		all.Go(func() {
			for i := range 1000 {
				q.Enqueue(i)
				_, ok := q.Dequeue()
				assert.True(t, ok)
			}
		})
	}
	all.Wait()
	assert.NoError(t, d.Close())
}

func TestFullContainerRefusesAndLosesNothing(t *testing.T) {
	onEachKind(t, func(t *testing.T, d *reclaim.Domain, k kind[int]) {
		const room = 8
		b := k.open(d, maxNodes(room+int(k.sentinels)))
		for i := range room {
			require.NoError(t, b.tryAdd(i))
		}
		for style := range 3 {
			inStyle(style, d, b, b.on, func(b bag[int]) {
				assert.ErrorIs(t, b.tryAdd(room), reclaim.ErrLimit)
				assert.PanicsWithValue(t, reclaim.ErrLimit, func() { b.add(room) })
			})
		}
		var taken []int
		for i := range room + 1 {
			if v, ok := b.take(i); ok {
				taken = append(taken, v)
			}
		}
		assert.ElementsMatch(t, upTo(room), taken)
	})
}

// With time standing still: a full container waits only briefly for garbage that
// the timer has in hand.
func TestRemovalMakesRoomWithoutDrain(t *testing.T) {
	for _, k := range kinds[int]() {
		test := func(t *testing.T, d *reclaim.Domain) {
			b := k.open(d, maxNodes(1+int(k.sentinels)))
			for style := range 2 { // a region would hold the garbage back
				inStyle(style, d, b, b.on, func(b bag[int]) {
					for i := range 20 {
						require.NoError(t, b.tryAdd(i))
						b.mustTake(t, i)
					}
				})
			}
			assert.EqualValues(t, 40, drain(t, d).Freed)
		}
		for _, s := range schemes.All {
			t.Run(k.name+"/"+s.Name+"/default", func(t *testing.T) { inBubble(t, s.Default, test) })
			t.Run(k.name+"/"+s.Name+"/eager", func(t *testing.T) { inBubble(t, s.Eager, test) })
		}
	}
}

func TestPresentKeyNeedsANodeOnlyToBeReplaced(t *testing.T) {
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		s := newSet[int](d, maxNodes(1))
		s.Add(1)
		added, err := s.TryAdd(1)
		require.NoError(t, err)
		assert.False(t, added)

		m := newMap[int, string](d, maxNodes(1))
		m.Store(1, "old")
		assert.ErrorIs(t, m.TryStore(1, "new"), reclaim.ErrLimit)
		actual, loaded, err := m.TryLoadOrStore(1, "new")
		require.NoError(t, err)
		assert.True(t, loaded)
		assert.Equal(t, "old", actual)

		actual, loaded, err = m.TryLoadOrStore(2, "new")
		assert.ErrorIs(t, err, reclaim.ErrLimit)
		assert.False(t, loaded)
		assert.Empty(t, actual)
		assert.PanicsWithValue(t, reclaim.ErrLimit, func() { m.LoadOrStore(2, "new") })
		assert.Equal(t, 1, m.Len())
	})
}

func TestByteLimitBoundsTheSlabs(t *testing.T) {
	onEachKind(t, func(t *testing.T, d *reclaim.Domain, k kind[int]) {
		const limit, largestNode = 4096, 64
		b := k.open(d, lockfree.WithArenaOptions(reclaim.WithMaxBytes(limit)))
		n := 0
		for n < limit && b.tryAdd(n) == nil {
			n++
		}
		assert.GreaterOrEqual(t, n, limit/largestNode)
		table := map[string]int{"Map": 64 * n}[k.name] // which Stats counts, and this limit does not
		assert.LessOrEqual(t, d.Stats().ReservedBytes, int64(limit+table))
	})
}

func TestOffHeapContainerKeepsItsElements(t *testing.T) {
	onAllKinds(t, func(t *testing.T, d *reclaim.Domain, k kind[int]) {
		const n = 300
		b := k.open(d, lockfree.WithArenaOptions(reclaim.WithOffHeap()), lockfree.WithArenaOptions(reclaim.WithSpareBytes(0)))
		taken := make([]int, n)
		for i := range n {
			b.add(i)
		}
		for i := range n {
			v, _ := b.take(i)
			taken[v] += v
		}
		assert.Equal(t, upTo(n), taken)
		b.close()
		assert.Zero(t, drain(t, d).ReservedBytes)
	})
}

func TestOffHeapRefusesGoPointers(t *testing.T) {
	d := newDomain(t, stampit.New())
	for _, k := range allKinds[string]() {
		message := panicOf(func() { k.open(d, lockfree.WithArenaOptions(reclaim.WithOffHeap())) })
		assert.Contains(t, message, "Go pointer", k.name)
	}
}

func TestWeightCountsWhileARemovedValueIsPending(t *testing.T) {
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		const heavy, largestNode = 1 << 30, 64
		m := newMap[string, int64](d, lockfree.WithWeight(func(bytes int64) int64 { return bytes }))
		m.Store("replaced", heavy)
		m.Store("deleted", 2*heavy)
		replaced, _ := m.Borrow("replaced")
		deleted, _ := m.Borrow("deleted")
		require.Zero(t, d.Stats().PendingBytes)

		m.Store("replaced", 8*heavy)
		assert.InDelta(t, int64(heavy), d.Stats().PendingBytes, largestNode)
		m.Delete("deleted")
		assert.InDelta(t, int64(3*heavy), d.Stats().PendingBytes, 2*largestNode)

		replaced.Release()
		deleted.Release()
		assert.Zero(t, drain(t, d).PendingBytes)
	})
}

func TestBadOptionPanicsAndIsNamed(t *testing.T) {
	d := newDomain(t, stampit.New())
	weight := lockfree.WithWeight(func(string) int64 { return 1 })
	assert.Contains(t, panicOf(func() { lockfree.WithMaxBuckets(0) }), "WithMaxBuckets")
	assert.Contains(t, panicOf(func() { lockfree.WithMaxBytes(0) }), "lockfree.WithMaxBytes")
	assert.Contains(t, panicOf(func() { lockfree.WithWeight[int](nil) }), "WithWeight")
	assert.Contains(t, panicOf(func() { newMap[int, int](d, weight) }), "func(int) int64")
	release := lockfree.WithRelease(func(string, int) {})
	assert.Contains(t, panicOf(func() { lockfree.WithRelease[int, int](nil) }), "WithRelease")
	assert.Contains(t, panicOf(func() { newMap[int, int](d, release) }), "func(int, int)")
	for _, k := range allKinds[string]() {
		assert.Contains(t, panicOf(func() { k.open(nil) }), "nil domain", k.name)
		if k.name != "Map" {
			assert.Contains(t, panicOf(func() { k.open(d, release) }), "options of a Map", k.name)
			assert.Contains(t, panicOf(func() { k.open(d, weight) }), "options of a Map", k.name)
			assert.Contains(t, panicOf(func() { k.open(d, lockfree.WithMaxBuckets(4)) }), "options of a Map", k.name)
		}
	}
}

func TestZeroQueueIsRefusedByName(t *testing.T) {
	assert.Contains(t, panicOf(func() { new(lockfree.Queue[int]).Enqueue(1) }), "did not come from its constructor")
}
