package bytecache

import (
	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
)

// Stats describes a cache. The counts are exact while no call is running, and approximate
// otherwise. Stats encodes as JSON, so it can be published like this:
//
//	expvar.Publish("cache", expvar.Func(func() any { return c.Stats() }))
type Stats struct {
	// Hits and Misses count the keys of Get, View, ViewMany, Borrow, GetOrLoad and BorrowOrFill.
	// An expired entry is a miss.
	Hits, Misses int64
	// Evictions counts the entries that were removed to make room, and had not expired.
	Evictions int64
	// Expirations counts the expired entries that eviction or DeleteExpired has removed.
	Expirations int64
	// Entries is what Len returns.
	Entries int64
	// Bytes is the memory of those entries: keys, values, headers and rounding.
	Bytes int64
	// ReservedBytes is all of the cache's memory, and never exceeds MaxBytes. Besides Bytes,
	// it counts the index, the eviction state, removed entries that readers may still hold,
	// and free slots.
	ReservedBytes int64
	// MaxBytes is the limit that New was given.
	MaxBytes int64
}

// readCounts has a power of two of cache lines. Each of the first half belongs to the handle
// of that ID, which needs no atomic addition: one would keep the processor from overlapping
// the cache misses before and after it. Handles with higher IDs share the second half.
type readCounts []readCount

type readCount struct {
	of    [2]atomicx.Uint64
	taken atomicx.Uint64 // the misses that takeMiss has seen
	_     [max(atomicx.CacheLine, 32) - 24]byte
}

const hit, miss = 0, 1

func (r readCounts) of(h *reclaim.Handle) (c *readCount, own bool) {
	id, half := h.ID(), len(r)/2
	if id < half {
		return &r[id], true
	}
	return &r[half+id&(half-1)], false
}

func (r readCounts) count(h *reclaim.Handle, outcome int) {
	if c, own := r.of(h); own {
		c.of[outcome].StoreRelease(c.of[outcome].Load() + 1)
	} else {
		c.of[outcome].Add(1)
	}
}

// takeMiss guesses whether a key that h adds was asked for, by whether h has had a miss that no earlier
// addition accounts for. A plain call mostly gets the handle that the last one on its processor had.
func (r readCounts) takeMiss(h *reclaim.Handle) bool {
	const remembered = 256 // such as those of a batch
	c, _ := r.of(h)
	misses, taken := c.of[miss].Load(), c.taken.Load()
	if misses <= taken {
		return false
	}
	c.taken.StoreRelease(max(taken+remembered, misses) - remembered + 1)
	return true
}

// sums adds up the shards.
type sums struct {
	usage
	evictions, expirations int64
}

func (s *store) sum() (all sums) {
	for i := range s.shards {
		sh := &s.shards[i]
		sh.mu.Lock()
		part := sh.part()
		all.entries += part.entries
		all.bytes += part.bytes
		all.evictions += sh.evictions
		all.expirations += sh.expirations
		sh.mu.Unlock()
	}
	return all
}

func (s *store) stats() Stats {
	all := s.sum()
	stats := Stats{
		Evictions: all.evictions, Expirations: all.expirations + int64(s.totals.swept.Load()),
		Entries: all.entries, Bytes: all.bytes, ReservedBytes: s.nodes.ReservedBytes(), MaxBytes: s.maxBytes,
	}
	for i := range s.reads {
		stats.Hits += int64(s.reads[i].of[hit].Load())
		stats.Misses += int64(s.reads[i].of[miss].Load())
	}
	return stats
}
