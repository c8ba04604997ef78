package bytecache

import (
	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/container/resume"
)

// Eviction is S3-FIFO, from Juncheng Yang, Yazhuo Zhang, Ziyue Qiu, Yao Yue and K. V.
// Rashmi, "FIFO queues are all you need for cache eviction", 2023. A new key waits in a
// small queue. If it is hit there, it moves on to the main queue, and otherwise it is
// evicted and its ghost stays. A key that returns while it has a ghost goes straight to the
// main queue. That gives an entry one more round for each hit, up to maxHits.
//
// Each shard has both queues. Which of the two must give way is decided for the whole
// cache, and the longer ones go first, so that an entry may be larger than a shard's share.

const (
	smallShare = 20 // the small queues keep a twentieth of the bytes
	// batchSize is the most entries that are looked at in one hold of a lock.
	batchSize = 16
	// After so many batches a write may leave the rest of a small excess to later ones.
	usualBatches = 8
)

// A victim is a loose entry that is to leave the table.
type victim struct {
	node node
	hash uint64
}

// A batch is the victims of one hold of a lock.
type batch struct {
	victims   [batchSize]victim
	next, end int
}

// evictFor keeps the entries within their share of the limit, once size bytes are added.
func (s *store) evictFor(h *reclaim.Handle, size int64) {
	for batches := int64(0); ; batches++ {
		excess := s.excess() + size
		if excess <= 0 || batches >= usualBatches && excess < s.reserve/4 {
			return
		}
		if _, found := s.evictBatch(h, max(excess, s.grain), batches); !found {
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
	fromSmall := s.totals.small.Load() > s.totals.bytes.Load()/smallShare
	first := s.longerShard(fromSmall)
	var b batch
	for range 2 {
		for i := range s.shards {
			if evicted, found = s.pick(&s.shards[(first+i)&(len(s.shards)-1)], fromSmall, ruthless, bytes, &b); found {
				resume.RunToEnd(s.domain, h, func(h *reclaim.Handle, again bool) {
					if !again {
						s.removeVictims(h, g, &b)
						return
					}
					own := s.nodes.Guard(h)
					defer own.Release()
					s.removeVictims(h, own, &b)
				})
				return evicted, true
			}
		}
		fromSmall = !fromSmall
	}
	return usage{}, false
}

// longerShard returns the index of the one of two shards whose queue is longer. Keys are
// spread evenly, so that tends to have the older entries. Over time all pairs are compared.
func (s *store) longerShard(small bool) int {
	which := 1
	if small {
		which = 0
	}
	turn, n := s.totals.turns.Add(1), uint64(len(s.shards))
	a, b := turn&(n-1), (turn+1+turn/n)&(n-1)
	if s.shards[b].lengths[which].Load() > s.shards[a].lengths[which].Load() {
		return int(b)
	}
	return int(a)
}

// pick goes through the oldest entries of one queue, unless that is empty, and adds those to
// b that have not earned their stay.
func (s *store) pick(sh *shard, fromSmall, ruthless bool, bytes int64, b *batch) (picked usage, found bool) {
	q := &sh.main
	if fromSmall {
		q = &sh.small
	}
	sh.mu.Lock()
	defer sh.mu.Unlock()
	steps := min(batchSize, q.entries)
	for i := int64(0); i < steps && picked.bytes < bytes; i++ {
		if i%lanes == 0 {
			q.prefetch()
		}
		n := q.next()
		e := n.Get()
		c := s.contentsOf(e)
		size, hits, expired := s.slotSize(len(c.bytes)), c.info&maxHits, c.expired()
		if q.remove(e, size); hits > 0 && !expired && !ruthless {
			e.setHits(hits - 1)
			sh.main.push(n, size)
			continue
		}
		if expired {
			sh.expirations++
		} else {
			sh.evictions++
		}
		b.victims[b.end] = victim{n, s.hash(c.key())}
		b.end++
		picked.entries++
		picked.bytes += size
	}
	// In a loop this short, the processor waits for all the victims' buckets at once.
	for _, v := range b.victims[:b.end] {
		if s.table.Prefetch(v.hash); fromSmall {
			sh.ghost.add(v.hash)
		}
	}
	s.report(sh)
	return picked, steps > 0
}

// removeVictims carries on where it was cut short.
func (s *store) removeVictims(h *reclaim.Handle, g guard, b *batch) {
	for b.next < b.end {
		v := b.victims[b.next]
		// If someone else has taken it out of the table, the later of us retires it.
		ours := s.table.RemoveNode(h, g, v.hash, v.node) || s.letGo(v)
		if b.next++; ours {
			s.retireUnder(h, g, v.node)
			s.table.Upkeep(h, v.hash)
		}
	}
}

func (s *store) letGo(v victim) (last bool) {
	sh := s.shardOf(v.hash)
	sh.mu.Lock()
	defer sh.mu.Unlock()
	return v.node.Get().letGo()
}
