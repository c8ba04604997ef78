package workload

import (
	"github.com/puzpuzpuz/xsync/v4"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
)

// BatchKeys is the number of keys, all present, that one operation of these loops loads.
const BatchKeys = 16

type batchKeys = [BatchKeys]uint64

// batches can afford an indirect call, since an operation is so long.
func batches(entries uint64, load func(*batchKeys) uint64) Body {
	return func(w *Worker) {
		keys := new(batchKeys)
		for r := w.Random; w.Next(); {
			for range Batch {
				for i := range keys {
					r = r.Next()
					keys[i] = r.Key(entries)
				}
				w.sum += load(keys)
			}
		}
	}
}

func oneByOne[M interface{ Load(uint64) (uint64, bool) }](m M, entries uint64) Body {
	return batches(entries, func(keys *batchKeys) (sum uint64) {
		for _, key := range keys {
			v, _ := m.Load(key)
			sum += v
		}
		return sum
	})
}

// OurBatches fills a lockfree.Map, and returns a loop of LoadMany and one of Load.
func OurBatches(d *reclaim.Domain, entries uint64) (many, single Body) {
	m := lockfree.NewMap[uint64, uint64](d, lockfree.WithCapacity(int(entries)))
	for key := range entries {
		m.Store(key, key)
	}
	return batches(entries, func(keys *batchKeys) (sum uint64) {
		var values batchKeys
		var found [BatchKeys]bool
		m.LoadMany(keys[:], values[:], found[:])
		for _, v := range values {
			sum += v
		}
		return sum
	}), oneByOne(m, entries)
}

// XsyncBatches fills a map of package xsync, and returns a loop of Load.
func XsyncBatches(entries uint64) Body {
	m := xsync.NewMap[uint64, uint64](xsync.WithPresize(int(entries)))
	for key := range entries {
		m.Store(key, key)
	}
	return oneByOne(m, entries)
}
