package bytecache

import (
	"time"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/container/resume"
)

// Eviction picks victims under the lock of a shard, and then takes them out of the table. Expired
// entries go first, and policy.go chooses among the others.

const (
	// batchSize is the most entries of a queue that are looked at in one hold of a lock.
	batchSize = 16
	// wheelSteps is the same for a wheel.
	wheelSteps = 8 * batchSize
	// After so many batches a write may leave the rest of a small excess to later ones.
	usualBatches = 8
)

// A victim is a loose entry that is to leave the table.
type victim struct {
	node  node
	hash  uint64
	cause Cause
}

// A batch is the victims of one hold of a lock.
type batch struct {
	usage
	victims [batchSize]victim
	removed int64
}

// evictFor keeps the entries within their share of the limit, once uncounted bytes are added for a
// write of so many.
func (s *store) evictFor(h *reclaim.Handle, size, uncounted int64) {
	for batches, evicted := int64(0), int64(0); ; batches++ {
		// What is left over is worked off faster than it grows, since each write takes its own share.
		excess := s.excess() + uncounted
		if excess <= 0 || batches >= usualBatches && excess < s.reserve/4 || evicted > 2*size && excess < s.reserve {
			return
		}
		// A victim's bucket in a new table may cost the fault of a huge page, so then they are few.
		wanted := max(excess, s.grain)
		if s.table.Resizing() {
			wanted = min(wanted, 2*size+1)
		}
		more, found := s.evictBatch(h, wanted, batches)
		if evicted += more.bytes; !found {
			return
		}
	}
}

// evict removes entries of so many bytes, or all.
func (s *store) evict(h *reclaim.Handle, bytes int64) (all usage) {
	for batches := int64(0); all.bytes < bytes; batches++ {
		evicted, found := s.evictBatch(h, bytes-all.bytes, batches)
		if !found {
			break
		}
		all.entries += evicted.entries
		all.bytes += evicted.bytes
	}
	return all
}

// evictBatch evicts up to so many bytes from one shard, unless all are empty. Readers could
// renew the hits for ever, so those stop counting once the caller's earlier batches were
// enough to use them all up.
func (s *store) evictBatch(h *reclaim.Handle, bytes int64, earlier int64) (evicted usage, found bool) {
	g := s.nodes.Guard(h)
	defer g.Release()
	ruthless := earlier > usualBatches+(maxHits+2)*int64(s.totals.entries.Load())
	var b batch
	if !s.pickExpired(bytes, &b) && !s.pickLive(bytes, ruthless, &b) && !s.pickLive(bytes, true, &b) {
		return usage{}, false
	}
	// In a loop this short, the processor waits for all the victims' buckets at once.
	for _, v := range b.victims[:b.entries] {
		s.table.Prefetch(v.hash)
	}
	s.removeBatch(h, g, &b)
	return b.usage, true
}

// removeBatch removes all the victims, even if a finalizer panics.
func (s *store) removeBatch(h *reclaim.Handle, g guard, b *batch) {
	resume.RunToEnd(s.domain, h, func(h *reclaim.Handle, again bool) {
		if !again {
			s.removeVictims(h, g, b)
			return
		}
		own := s.nodes.Guard(h)
		defer own.Release()
		s.removeVictims(h, own, b)
	})
}

// pickExpired adds expired entries of one shard to b, and reports whether it has found any, or
// has turned a wheel that may yet have some.
func (s *store) pickExpired(bytes int64, b *batch) bool {
	now := never // which is not read unless an entry expires at all
	for i := range s.dues {
		due := time.Duration(s.dues[i].Load())
		if due != never && now == never {
			now = atomicx.Now()
		}
		if due != never && due <= now && s.pickExpiredOf(&s.shards[i], now, bytes, b) {
			return true
		}
	}
	return false
}

func (s *store) pickExpiredOf(sh *shard, now time.Duration, bytes int64, b *batch) bool {
	sh.mu.Lock()
	defer sh.mu.Unlock()
	behind := sh.wheel.expired().IsNil() && sh.wheel.turn(now, wheelSteps)
	for n := sh.wheel.expired(); !n.IsNil() && b.entries < batchSize && b.bytes < bytes; n = sh.wheel.expired() {
		size := s.sizeOf(n.Get())
		sh.loosen(n.Get(), size)
		s.addVictim(sh, b, n, size, true)
	}
	s.report(sh)
	sh.reportDue()
	return behind || b.entries > 0
}

func (s *store) addVictim(sh *shard, b *batch, n node, size int64, expired bool) {
	v := victim{n, s.hash(s.keyOf(n)), Evicted}
	if expired {
		v.cause = Expired
		sh.expirations++
	} else {
		sh.evictions++
	}
	b.victims[b.entries] = v
	b.entries++
	b.bytes += size
}

// removeVictims carries on where it was cut short.
func (s *store) removeVictims(h *reclaim.Handle, g guard, b *batch) {
	for b.removed < b.entries {
		v := b.victims[b.removed]
		// If someone else has taken it out of the table, the later of us retires it.
		removed := s.table.RemoveNode(h, g, v.hash, v.node)
		if b.removed++; removed {
			s.notices.add(s, v.node, v.cause)
		}
		if removed || s.letGo(v) {
			s.retireUnder(h, g, v.node)
			s.table.Upkeep(h, g, v.hash)
		}
	}
}

func (s *store) letGo(v victim) (last bool) {
	sh := s.shardOf(v.hash)
	sh.mu.Lock()
	defer sh.mu.Unlock()
	return v.node.Get().letGo()
}
