package workload

import (
	"sync"

	"github.com/puzpuzpuz/xsync/v4"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bench/internal/peer"
	"github.com/reclaim/reclaim/lockfree"
)

// Request does count operations on a map: half loads, and a quarter each stores
// and deletes. The keys are drawn from twice the entries that the map was filled
// with, so its size stays level. It returns the generator's new state.
type Request func(r Random, count int) Random

const (
	storeBelow  = Rolls / 4
	deleteBelow = Rolls / 2
)

// Body returns a loop of requests, each a whole batch.
func (request Request) Body() Body {
	return func(w *Worker) {
		for r := w.Random; w.Next(); {
			r = request(r, Batch)
		}
	}
}

// OurMap fills a lockfree.Map in d. A request borrows a handle and opens one region.
func OurMap(d *reclaim.Domain, entries uint64, opts ...lockfree.Option) Request {
	return requestsOn(d, filledMap(d, entries, opts), entries)
}

// OurPrefetchingMap is OurMap with a Prefetch of the request's first keys, up to BatchKeys.
func OurPrefetchingMap(d *reclaim.Domain, entries uint64) Request {
	m := filledMap(d, entries, nil)
	request := requestsOn(d, m, entries)
	return func(r Random, count int) Random {
		var room batchKeys
		keys, ahead := room[:min(count, BatchKeys)], r
		for i := range keys {
			ahead = ahead.Next()
			keys[i] = ahead.Key(2 * entries)
		}
		m.Prefetch(keys)
		return request(r, count)
	}
}

func filledMap(d *reclaim.Domain, entries uint64, opts []lockfree.Option) *lockfree.Map[uint64, uint64] {
	m := lockfree.NewMap[uint64, uint64](d, opts...)
	filler := d.Handle()
	for i := range entries {
		m.On(filler).Store(2*i, i)
	}
	filler.Release()
	return m
}

func requestsOn(d *reclaim.Domain, m *lockfree.Map[uint64, uint64], entries uint64) Request {
	return func(r Random, count int) Random {
		h := d.Handle()
		view, region := m.On(h), h.Enter()
		for range count {
			r = r.Next()
			switch key := r.Key(2 * entries); {
			case r.Roll() >= deleteBelow:
				view.Load(key)
			case r.Roll() >= storeBelow:
				view.Delete(key)
			default:
				view.Store(key, uint64(r))
			}
		}
		region.Leave()
		h.Release()
		return r
	}
}

// XsyncMap fills a map of package xsync.
func XsyncMap(entries uint64) Request {
	m := xsync.NewMap[uint64, uint64]()
	for i := range entries {
		m.Store(2*i, i)
	}
	return func(r Random, count int) Random {
		for range count {
			r = r.Next()
			switch key := r.Key(2 * entries); {
			case r.Roll() >= deleteBelow:
				m.Load(key)
			case r.Roll() >= storeBelow:
				m.Delete(key)
			default:
				m.Store(key, uint64(r))
			}
		}
		return r
	}
}

// ShardedMap fills built-in maps, each under a mutex.
func ShardedMap(entries uint64) Request {
	shards := new(peer.ShardedMap)
	for i := range entries {
		shards.Shard(2*i).Store(2*i, i)
	}
	return func(r Random, count int) Random {
		for range count {
			r = r.Next()
			key := r.Key(2 * entries)
			switch shard := shards.Shard(key); {
			case r.Roll() >= deleteBelow:
				shard.Load(key)
			case r.Roll() >= storeBelow:
				shard.Delete(key)
			default:
				shard.Store(key, uint64(r))
			}
		}
		return r
	}
}

// SyncMap fills a sync.Map.
func SyncMap(entries uint64) Request {
	boxed := new(sync.Map)
	for i := range entries {
		boxed.Store(2*i, i)
	}
	return func(r Random, count int) Random {
		for range count {
			r = r.Next()
			switch key := r.Key(2 * entries); {
			case r.Roll() >= deleteBelow:
				boxed.Load(key)
			case r.Roll() >= storeBelow:
				boxed.Delete(key)
			default:
				boxed.Store(key, uint64(r))
			}
		}
		return r
	}
}
