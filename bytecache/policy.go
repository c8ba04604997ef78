package bytecache

import "math/bits"

// This file decides which entries stay. It builds on S3-FIFO, from Juncheng Yang, Yazhuo Zhang,
// Ziyue Qiu, Yao Yue and K. V. Rashmi, "FIFO queues are all you need for cache eviction", 2023.
//
// A new key waits in a small queue. If it is hit there, it moves on to the main queue, and otherwise
// it is evicted and its ghost stays. A key that returns soon after goes straight to the main queue.
// That gives an entry one more round for each hit, up to maxHits.
//
// Room that the main queue does not need goes to a third queue, of entries that have left the small
// one unread. An entry that was set ahead of any read moves on to it, and pushes its oldest out, so
// that the newest stay. One that was set after a miss does so only if that oldest is stale. So a loop
// over more keys than fit keeps hitting a part of them, where one queue would evict each key just
// before its turn.
//
// Each shard has all three queues. Which of them must give way is decided for the whole cache, and
// the longer ones go first, so that an entry may be larger than a shard's share.

// The queues.
const (
	small = iota
	unread
	main
	queues
)

const (
	smallShare = 20 // the small queues keep a twentieth of the bytes
	// An unread entry is stale when the cache's limit has been written so many times since.
	staleAfter = 8
)

// A stamp tells when an entry was written, by the bytes written until then, in 24 bits. Its unit is
// about a stampsPerLimit-th of the limit.
type stamp uint32

const stampsPerLimit = 1 << 12

func stampShiftFor(maxBytes int64) int { return bits.Len64(uint64(maxBytes/stampsPerLimit)) - 1 }

// stampAfter returns the stamp of the moment when so many more bytes are written.
func (s *store) stampAfter(bytes int64) stamp {
	return stamp((s.totals.written.Load() + uint64(bytes)) >> s.stampShift)
}

// since returns the bytes that were written from then to now. A stamp may be a little ahead, since
// the totals lag. One that is ahead by more has wrapped around.
func (s *store) since(then, now stamp) int64 {
	const mask, ahead = 1<<(keyLenShift-stampShift) - 1, 2 * stampsPerLimit
	return (int64((now-then+ahead)&mask) - ahead) << s.stampShift
}

// young reports whether an entry has had no chance to be read yet. The length of the small queue
// alone would give none to one that is larger than that.
func (s *store) young(info uint64, now stamp) bool {
	return s.since(stampOf(info), now) < s.smallBytes/2
}

func (s *store) hasStale(sh *shard, now stamp) bool {
	q := &sh.queues[unread]
	return q.entries > 0 && s.since(stampOf(q.oldest().Get().info.Load()), now)/staleAfter > s.maxBytes
}

// admit queues the entry of a key that had none.
func (s *store) admit(sh *shard, hash uint64, n node, size int64) {
	if sh.ghost.take(hash) {
		sh.queues[main].push(n, size)
		return
	}
	q := &sh.queues[small]
	q.push(n, size)
	// Eviction would keep the small queues at their share, so what overflows has room elsewhere.
	for moved := 0; moved < 2 && q.entries > 1 && int64(s.totals.small.Load()) > s.smallBytes*5/4; moved++ {
		oldest := q.oldest()
		e := oldest.Get()
		info := e.info.Load()
		if info&maxHits == 0 && s.young(info, s.stampAfter(0)) {
			return
		}
		q.pop(s.sizeOf(e))
		sh.requeue(oldest, info, s.sizeOf(e), unread)
	}
}

// requeue gives a loose entry another round: in the main queue at the price of a hit if it has one,
// and otherwise in the given queue.
func (sh *shard) requeue(n node, info uint64, size int64, queue int) {
	if hits := info & maxHits; hits > 0 {
		n.Get().setHits(hits - 1)
		queue = main
	}
	sh.queues[queue].push(n, size)
}

// pickLive adds victims of up to so many bytes from one shard to b. It reports false if it could
// neither pick nor promote any entry.
func (s *store) pickLive(bytes int64, ruthless bool, b *batch) bool {
	t, order := &s.totals, [...]int{unread, main, small}
	if int64(t.small.Load()) > s.smallBytes {
		order = [...]int{small, unread, main}
	}
	for _, queue := range order {
		// The total lags, so the ruthless look for themselves.
		if (queue != unread || ruthless || t.unread.Load() > 0) && s.pickFrom(queue, ruthless, bytes, b) {
			return true
		}
	}
	return false
}

func (s *store) pickFrom(queue int, ruthless bool, bytes int64, b *batch) bool {
	first := s.longerShard(queue)
	for i := range s.shards {
		if s.pick(&s.shards[(first+i)&(len(s.shards)-1)], queue, ruthless, bytes, b) {
			return true
		}
	}
	return false
}

// longerShard returns the index of the one of two shards whose queue is longer. Keys are
// spread evenly, so that tends to have the older entries. Over time all pairs are compared.
func (s *store) longerShard(queue int) int {
	turn, n := s.totals.turns.Add(1), uint64(len(s.shards))
	a, b := turn&(n-1), (turn+1+turn/n)&(n-1)
	if s.shards[b].lengths[queue].Load() > s.shards[a].lengths[queue].Load() {
		return int(b)
	}
	return int(a)
}

// pick goes through the oldest entries of one queue, and adds those to b that have not earned their
// stay. If it is ruthless, none has.
func (s *store) pick(sh *shard, queue int, ruthless bool, bytes int64, b *batch) (headway bool) {
	sh.mu.Lock()
	defer sh.mu.Unlock()
	now := s.stampAfter(0)
	q, allMoveOn := &sh.queues[queue], queue == small && s.hasStale(sh, now)
	for i, steps := int64(0), min(batchSize, q.entries); i < steps && b.bytes < bytes; i++ {
		if i%lanes == 0 {
			q.prefetch()
		}
		n := q.oldest()
		c := s.contentsOf(n.Get())
		size, expired := s.slotSize(len(c.bytes)), c.expired()
		q.pop(size)
		switch mayStay := !expired && !ruthless; {
		case mayStay && (c.info&maxHits > 0 || queue == small && (c.info&afterMiss == 0 || allMoveOn)):
			sh.requeue(n, c.info, size, unread)
		case mayStay && s.young(c.info, now):
			q.push(n, size)
			continue
		default:
			if c.info&expires != 0 {
				sh.wheel.remove(n.Get())
			}
			s.addVictim(sh, b, n, size, expired)
		}
		headway = true
	}
	for _, v := range b.victims[:b.entries] {
		if queue != main && v.cause == Evicted {
			sh.ghost.add(v.hash)
		}
	}
	s.report(sh)
	sh.reportDue()
	return headway
}
