//go:build reclaimsim

package explored

import (
	"cmp"
	"context"
	"maps"
	"testing"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lfrc"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/tests/testkit/simtest"
)

type mapOps struct{ *lockfree.Map[int, int] }

func (m mapOps) store(k, v int) op {
	return keyOp(k, func(h *reclaim.Handle) int { m.On(h).Store(k, v); return 0 }, to(v), to(0))
}

func (m mapOps) take(k int) op {
	return keyOp(k, func(h *reclaim.Handle) int { return number(m.On(h).LoadAndDelete(k)) }, to(0), same)
}

func (m mapOps) load(k int) op {
	return keyOp(k, func(h *reclaim.Handle) int { return number(m.On(h).Load(k)) }, same, same)
}

func (m mapOps) loadOrStore(k, v int) op {
	orNew := func(old int) int { return cmp.Or(old, v) }
	return keyOp(k, func(h *reclaim.Handle) int { return number(m.On(h).LoadOrStore(k, v)) }, orNew, orNew)
}

func (m mapOps) swap(k, v int) op {
	return keyOp(k, func(h *reclaim.Handle) int { return number(m.On(h).Swap(k, v)) }, to(v), same)
}

// compareAndSwap deletes if v is 0.
func (m mapOps) compareAndSwap(k, old, v int) op {
	run := func(h *reclaim.Handle) int {
		if v == 0 {
			return bit(m.On(h).CompareAndDelete(k, old))
		}
		return bit(m.On(h).CompareAndSwap(k, old, v))
	}
	change := func(current int) int {
		if current == old {
			return v
		}
		return current
	}
	return keyOp(k, run, change, func(current int) int { return bit(current == old) })
}

func (m mapOps) increment(k int) op {
	next := func(old int) int { return old + 1 }
	return keyOp(k, func(h *reclaim.Handle) int {
		return number(m.On(h).Compute(k, func(old int, _ bool) (int, lockfree.ComputeOp) { return next(old), lockfree.UpdateOp }))
	}, next, next)
}

func (m mapOps) loadOrCompute(k, v int) op {
	o := m.loadOrStore(k, v)
	o.run = func(h *reclaim.Handle) int {
		return number(m.On(h).LoadOrCompute(k, func() (int, bool) { return v, false }))
	}
	return o
}

func (m mapOps) clear() op {
	return op{func(h *reclaim.Handle) int { m.On(h).Clear(); return 0 }, func(s []int) ([]int, int) { return make([]int, len(s)), 0 }}
}

// onMap has prepare add the threads. In this build a bucket has two spots, and the
// fourth entry makes the table grow. With one entry left it shrinks again.
// Between the two, keys 1 and 4 go to the first bucket, and
// 0, 2 and 3 to the second. The last two have one hash.
func onMap(prepare func(*history, mapOps)) func(*reclaimtest.Sim, setting) {
	return func(s *reclaimtest.Sim, on setting) {
		r := &history{sim: s, domain: on.domain(s)}
		m := mapOps{lockfree.NewMap[int, int](r.domain)}
		loadAll := []op{m.load(0), m.load(1), m.load(2), m.load(3), m.load(4)}
		r.do(loadAll...)
		prepare(r, m)
		r.check(make([]int, 5), loadAll...)
		if entries := maps.Collect(m.All()); len(entries) != m.Len() {
			s.Failf("the map ends as %v, with Len %d", entries, m.Len())
		}
		if live := r.domain.Stats().Live; live != int64(m.Len()) {
			s.Failf("the map ends with %d entries and %d nodes", m.Len(), live)
		}
		m.Close()
	}
}

// Both threads insert key 2, while a spot before theirs becomes free.
func insertOneKey(r *history, m mapOps) {
	r.do(m.store(3, 13))
	r.thread(m.loadOrStore(2, 12))
	r.thread(m.take(3), m.loadOrStore(2, 22), m.take(2))
}

// The map has just grown, and both threads are the first to use the new table.
func splitBucket(r *history, m mapOps) {
	r.do(m.store(0, 10), m.store(1, 11), m.store(2, 12), m.store(3, 13))
	r.thread(m.store(3, 23))
	r.thread(m.take(0), m.load(3))
}

// The bucket is split while the first thread looks into it, and inserts.
func growUnderAnUpdate(r *history, m mapOps) {
	r.do(m.store(0, 10), m.store(2, 12), m.store(3, 13))
	r.thread(m.load(3), m.store(4, 14))
	r.thread(m.store(1, 11), m.store(2, 22))
}

// Key 1 is present throughout, and its spot is frozen while a lookup reads the bucket.
func splitUnderALookup(r *history, m mapOps) {
	r.do(m.store(0, 10), m.store(1, 11))
	r.thread(m.load(1))
	r.thread(m.store(2, 12), m.store(3, 13), m.load(0))
}

// One thread makes the table shrink, while the other makes it grow.
func shrinkAgainstGrowth(r *history, m mapOps) {
	r.do(m.store(0, 10), m.store(1, 11), m.store(2, 12), m.store(3, 13), m.take(2), m.take(3))
	r.thread(m.take(0), m.load(1))
	r.thread(m.store(4, 14), m.store(2, 22), m.store(3, 23), m.load(2))
}

// The map has just shrunk, and both threads are the first to use the new table.
func mergeBuckets(r *history, m mapOps) {
	r.do(m.store(0, 10), m.store(1, 11), m.store(2, 12), m.store(3, 13), m.take(2), m.take(1), m.take(0))
	r.thread(m.swap(3, 23))
	r.thread(m.store(1, 21), m.take(3))
}

func updateOneKey(r *history, m mapOps) {
	r.thread(m.increment(2), m.compareAndSwap(2, 2, 0), m.swap(2, 30))
	r.thread(m.loadOrCompute(2, 1), m.compareAndSwap(2, 1, 2), m.increment(2))
}

// The map is cleared in the middle of its growth.
func clearUnderUpdates(r *history, m mapOps) {
	r.do(m.store(0, 10), m.store(1, 11), m.store(2, 12), m.store(3, 13))
	r.thread(m.store(4, 14), m.swap(0, 20), m.load(1))
	r.thread(m.clear())
}

// Values are lost in races for one key, replaced and cleared.
func TestMapReleasesWhatWasStored(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{Reuse: true}, heavy, func(s *reclaimtest.Sim) {
		d, stored, released := s.Domain(lfrc.New()), map[int]int{1: 1}, map[int]int{}
		m := lockfree.NewMap[int, int](d, lockfree.WithRelease(func(_, value int) { released[value]++ }))
		add := func(value int) {
			if _, loaded := m.LoadOrStore(0, value); !loaded {
				stored[value] = 1
			}
		}
		s.Go(func() { add(2); m.Store(0, 1); m.Store(1, 5); m.Store(2, 6) })
		s.Go(func() { add(3); m.Clear(); add(4) })
		s.Wait()
		stored[5], stored[6] = 1, 1
		m.Close()
		if err := d.Drain(context.Background()); err != nil || !maps.Equal(stored, released) {
			s.Failf("stored %v, and released %v (%v)", stored, released, err)
		}
	})
}

// Keys 0, 2 and 3 share a bucket, so the last lies in an overflow line. The writer's third node
// takes the slot of an entry that the reader may be copying.
func TestLoadsBySnapshotAreLinearizable(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{Reuse: true}, heavy, onMap(func(r *history, m mapOps) {
		r.do(m.store(0, 10), m.store(2, 12), m.store(3, 13))
		many := m.load(0)
		many.run = func(h *reclaim.Handle) int {
			keys, values, found := []int{3, 0}, make([]int, 2), make([]bool, 2)
			m.On(h).Prefetch(keys)
			m.On(h).LoadMany(keys, values, found)
			return values[1]
		}
		r.thread(m.load(3), many)
		r.thread(m.store(3, 23), m.store(0, 20), m.store(2, 22))
	}))
}

// Key 3 is in an overflow line, whose spot is frozen while a lookup is on its way there.
func TestPeekBesideASplitMissesNoKey(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{}, heavy, onMap(func(r *history, m mapOps) {
		r.do(m.store(0, 10), m.store(2, 12), m.store(3, 13))
		r.thread(m.load(3))
		r.thread(m.store(1, 11), m.load(0))
	}))
}
