package bytecache

import (
	"runtime"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/base/option"
)

// atOnce is about as many misses as a processor can wait for.
const atOnce = 16

// ViewMany is View for each of keys, in their order. It shows f the index and the value of each
// one that has a value, and returns their number. The reads are not one atomic step. In a cache that
// is larger than the processor's it is faster than a loop, since it waits for the memory of many keys
// at once.
func (c *Cache) ViewMany(keys [][]byte, f func(i int, value []byte)) int {
	h := c.handle()
	defer h.Release()
	return c.On(h).ViewMany(keys, f)
}

// ViewMany is [Cache.ViewMany].
func (v CacheView) ViewMany(keys [][]byte, f func(i int, value []byte)) (hits int) {
	option.Required("bytecache.Cache.ViewMany", f == nil)
	for first := 0; first == 0 || first < len(keys); first += atOnce {
		hits += v.cache.open().viewSome(v.handle, keys[first:min(first+atOnce, len(keys))], first, f)
	}
	runtime.KeepAlive(v.cache)
	return hits
}

// viewSome asks for all buckets, and then for all entries, before it needs any.
func (s *store) viewSome(h *reclaim.Handle, keys [][]byte, first int, f func(int, []byte)) (hits int) {
	var hashes [atOnce]uint64
	for i, key := range keys {
		hashes[i] = s.hash(key)
		s.table.Prefetch(hashes[i])
	}
	g := s.nodes.Guard(h)
	defer g.Release()
	for i := range keys {
		s.prefetchEntry(hashes[i])
	}
	for i, key := range keys {
		if value, ok := s.lookUp(h, g, hashes[i], key); ok {
			hits++
			f(first+i, value)
		}
	}
	return hits
}
