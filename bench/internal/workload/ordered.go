package workload

import (
	"math/rand/v2"
	"sync"

	"github.com/tidwall/btree"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bench/internal/peer"
	"github.com/reclaim/reclaim/lockfree"
)

const (
	// OrderedUpdates is the percentage of updates in [Ordered.Mixed]. Half of them are
	// stores and half are deletes, so about half of the possible keys stay present.
	OrderedUpdates = 20
	// ScanLength is the number of entries in an operation of [Ordered.Scans].
	ScanLength = 100

	storesBelow  = Rolls * OrderedUpdates / 200
	updatesBelow = Rolls * OrderedUpdates / 100
)

// Ordered is two loops of plain calls on one ordered map, which they keep alive.
type Ordered struct{ Mixed, Scans Body }

// fillHalf stores so many of twice as many keys, in random order, and returns that range.
func fillHalf(entries int, store func(key, value uint64)) (keys uint64) {
	for _, key := range rand.Perm(2 * entries)[:entries] {
		store(uint64(key), 1)
	}
	return uint64(2 * entries)
}

// OurOrdered returns the loops on a lockfree.OrderedMap.
func OurOrdered(d *reclaim.Domain, entries int, opts ...lockfree.Option) Ordered {
	m := lockfree.NewOrderedMap[uint64, uint64](d, opts...)
	keys := fillHalf(entries, m.Store)
	return Ordered{func(w *Worker) {
		for r := w.Random; w.Next(); {
			for range Batch {
				switch r = r.Next(); {
				case r.Roll() < storesBelow:
					m.Store(r.Key(keys), uint64(r))
				case r.Roll() < updatesBelow:
					m.Delete(r.Key(keys))
				default:
					v, _ := m.Load(r.Key(keys))
					w.sum += v
				}
			}
		}
	}, scans(keys, func(from uint64) (sum uint64) {
		left := ScanLength
		for _, v := range m.Ascend(from) {
			if sum, left = sum+v, left-1; left == 0 {
				break
			}
		}
		return sum
	})}
}

// CollectedOrdered returns the loops on the same structure with collected nodes.
func CollectedOrdered(entries int) Ordered {
	m := peer.NewTree()
	keys := fillHalf(entries, m.Store)
	return Ordered{func(w *Worker) {
		for r := w.Random; w.Next(); {
			for range Batch {
				switch r = r.Next(); {
				case r.Roll() < storesBelow:
					m.Store(r.Key(keys), uint64(r))
				case r.Roll() < updatesBelow:
					m.Delete(r.Key(keys))
				default:
					v, _ := m.Load(r.Key(keys))
					w.sum += v
				}
			}
		}
	}, scans(keys, func(from uint64) (sum uint64) {
		left := ScanLength
		for _, v := range m.Ascend(from) {
			if sum, left = sum+v, left-1; left == 0 {
				break
			}
		}
		return sum
	})}
}

// LockedOrdered returns the loops on tidwall's btree.Map under a sync.RWMutex.
func LockedOrdered(entries int) Ordered {
	var (
		mu sync.RWMutex
		m  btree.Map[uint64, uint64]
	)
	keys := fillHalf(entries, func(key, value uint64) { m.Set(key, value) })
	return Ordered{func(w *Worker) {
		for r := w.Random; w.Next(); {
			for range Batch {
				switch r = r.Next(); {
				case r.Roll() < storesBelow:
					mu.Lock()
					m.Set(r.Key(keys), uint64(r))
					mu.Unlock()
				case r.Roll() < updatesBelow:
					mu.Lock()
					m.Delete(r.Key(keys))
					mu.Unlock()
				default:
					mu.RLock()
					v, _ := m.Get(r.Key(keys))
					mu.RUnlock()
					w.sum += v
				}
			}
		}
	}, scans(keys, func(from uint64) (sum uint64) {
		left := ScanLength
		mu.RLock()
		m.Ascend(from, func(_, v uint64) bool {
			sum, left = sum+v, left-1
			return left > 0
		})
		mu.RUnlock()
		return sum
	})}
}

// scans can afford an indirect call, since an operation is so long.
func scans(keys uint64, scan func(from uint64) uint64) Body {
	return func(w *Worker) {
		for r := w.Random; w.Next(); {
			for range Batch {
				r = r.Next()
				w.sum += scan(r.Key(keys))
			}
		}
	}
}
