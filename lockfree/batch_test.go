package lockfree_test

import (
	"math"
	"math/bits"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/stampit"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

const snapshotsWork = !atomicx.Race && !testenv.Checked

func checkLoadMany[V comparable](t *testing.T, d *reclaim.Domain, valueOf func(int) V, opts ...lockfree.Option) {
	m := newMap[int, V](d, opts...)
	defer m.Close()
	for key := range 100 {
		m.Store(3*key, valueOf(key))
	}
	for _, n := range []int{0, 1, 16, 17, 300} {
		keys, values, found := upTo(n), make([]V, n), make([]bool, n)
		for i := range keys {
			values[i], found[i] = valueOf(-1), i%2 == 0
		}
		m.Prefetch(keys)
		require.Equal(t, (n+2)/3, m.LoadMany(keys, values, found))
		for _, key := range keys {
			value, ok := m.Load(key)
			require.True(t, values[key] == value && found[key] == ok, "key %d", key)
		}
	}
}

func TestLoadManyIsLoadForEachKey(t *testing.T) {
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		checkLoadMany(t, d, identity)
		checkLoadMany(t, d, identity, lockfree.WithMaxBuckets(2))
		checkLoadMany(t, d, identity, lockfree.WithRelease(func(int, int) {}))
		checkLoadMany(t, d, func(n int) [100]int { return [100]int{99: n} })
	})
}

func TestLoadManyMayOverwriteItsKeys(t *testing.T) {
	m := newMap[int, int](newDomain(t, stampit.New()), lockfree.WithMaxBuckets(1))
	for key := range 20 {
		m.Store(key, key+1)
	}
	keys := upTo(20)
	m.LoadMany(keys, keys, make([]bool, 20))
	assert.Equal(t, upTo(21)[1:], keys)
}

func TestLoadManyRefusesSlicesOfUnequalLength(t *testing.T) {
	m := newMap[int, int](newDomain(t, stampit.New()))
	assert.Contains(t, panicOf(func() { m.LoadMany(upTo(2), upTo(3), make([]bool, 2)) }), "2 keys, 3 values and 2 found")
	assert.Contains(t, panicOf(func() { m.LoadMany(upTo(2), upTo(2), nil) }), "LoadMany needs slices of one length")
}

// A release may take away what a key points to, so such a map compares its keys under a guard.
func TestLoadBorrowsAHandleOnlyWhereItCannotTakeASnapshot(t *testing.T) {
	borrows := func(opts ...lockfree.Option) int {
		return borrowsOf(t, 20, opts, func(m *lockfree.Map[int, int]) {
			for key := range 40 {
				m.Load(key)
			}
		})
	}
	assert.GreaterOrEqual(t, borrows(lockfree.WithRelease(func(int, int) {}), lockfree.WithArenaOptions(reclaim.WithSnapshots())), 20)
	if snapshotsWork {
		assert.Zero(t, borrows(lockfree.WithMaxBuckets(1)), "not for an overflow line, nor for a key that is absent")
	}
}

func TestLoopBorrowsAndAllocatesByTheBatch(t *testing.T) {
	const entries = 20_000
	var allocs float64
	assert.Less(t, borrowsOf(t, entries, nil, func(m *lockfree.Map[int, int]) {
		allocs = testing.AllocsPerRun(1, func() { m.Range(goOn) })
	}), entries/100)
	if snapshotsWork { // the other builds allocate for each borrow
		assert.Less(t, allocs, 30.0)
	}
}

// The cost is counted in borrows, of which a loop makes one for so many empty buckets.
func TestEmptyingAMapByItsFirstKeysPassesFewEmptyBuckets(t *testing.T) {
	const entries = 20_000
	assert.Less(t, borrowsOf(t, entries, nil, func(m *lockfree.Map[int, int]) {
		for m.Len() > 0 {
			m.Range(func(key, _ int) bool { m.Delete(key); return false })
		}
	}), 2*entries+entries/20)
}

// borrowsOf counts the handles that work borrows on a map of so many entries. In a bubble the
// timer borrows none.
func borrowsOf(t *testing.T, entries int, opts []lockfree.Option, work func(*lockfree.Map[int, int])) (borrows int) {
	var all int
	inBubble(t, countingBorrows{&all}, func(_ *testing.T, d *reclaim.Domain) {
		m := newMap[int, int](d, opts...)
		defer m.Close()
		for key := range entries {
			m.Store(key, key)
		}
		before := all
		work(m)
		borrows = all - before
	})
	return borrows
}

// countingBorrows is a scheme for one goroutine.
type countingBorrows struct{ n *int }

func (c countingBorrows) NewPlan() reclaim.Plan {
	return reclaim.Plan{Join: func(m *reclaim.Member) reclaim.Hooks {
		return reclaim.Hooks{Borrow: func() { *c.n++ }, Retire: m.Free, Collect: func() {}}
	}}
}

func TestTableWithACapacityNeitherGrowsNorShrinks(t *testing.T) {
	const capacity = 5000
	inBubble(t, stampit.New(), func(t *testing.T, d *reclaim.Domain) {
		m := newMap[int, int](d, lockfree.WithCapacity(capacity), lockfree.WithArenaOptions(reclaim.WithSpareBytes(0)))
		empty := d.Stats().ReservedBytes
		assert.InDelta(t, 24*capacity, empty, 9*capacity)
		for _, emptyIt := range []func(){m.Clear, func() { m.Range(func(key, _ int) bool { m.Delete(key); return true }) }} {
			for key := range capacity {
				m.Store(key, key)
			}
			require.Equal(t, capacity, m.Len())
			emptyIt()
			if left := drain(t, d).ReservedBytes; snapshotsWork { // the checked build keeps freed slots
				assert.InDelta(t, empty, left, float64(empty)/2)
			}
		}
	})
}

func TestBadCapacityIsRefusedAndNothingIsKept(t *testing.T) {
	d := newDomain(t, stampit.New())
	for _, n := range []int{-1, math.MaxInt, 1<<(18+6*bits.UintSize/32) + 1} {
		assert.Contains(t, panicOf(func() { lockfree.WithCapacity(n) }), "out of range")
	}
	assert.PanicsWithError(t, "lockfree.NewMap: no memory for WithCapacity(1000000): reclaim: arena is at its limit", func() {
		lockfree.NewMap[int, int](d, lockfree.WithCapacity(1_000_000), lockfree.WithMaxBytes(1<<20))
	})
	assert.Contains(t, panicOf(func() { lockfree.NewQueue[int](d, lockfree.WithCapacity(1)) }), "option of a Map")
	assert.Contains(t, panicOf(func() { lockfree.NewOrderedMap[int, int](d, lockfree.WithCapacity(1)) }), "option of a Map")
	assert.Zero(t, drain(t, d).ReservedBytes)
}
