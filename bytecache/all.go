package bytecache

import (
	"bytes"
	"runtime"
	"time"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/container/hashtable"
)

// Entry is a copy of an entry, from [Cache.Entries].
type Entry struct {
	Key, Value []byte
	// TTL is the time that was left when the copy was made, or [NoExpiry]. It is positive.
	TTL time.Duration
}

// A copier is the state of one loop over the cache.
type copier struct {
	walk   hashtable.Walk
	pace   hashtable.Pace
	copies []Entry // of the last batch
	// The copies are cut from blocks, which are never written again, so a caller may keep them.
	block []byte
}

// maxBlock is the most memory that a small copy keeps alive.
const maxBlock = 16 << 10

func (c *copier) clone(b []byte) []byte {
	if len(b) > maxBlock/4 {
		return bytes.Clone(b)
	}
	if len(b) >= cap(c.block)-len(c.block) {
		c.block = make([]byte, 0, min(max(64, 2*cap(c.block), 4*len(b)), maxBlock))
	}
	start := len(c.block)
	c.block = append(c.block, b...)
	return c.block[start:len(c.block):len(c.block)]
}

// each yields the entries, which it copies a batch at a time. If h is nil, it borrows a handle
// for each batch.
func (c *Cache) each(h *reclaim.Handle, yield func(Entry) bool) {
	for to := (copier{walk: c.open().table.NewWalk()}); !to.walk.Done; {
		c.nextBatch(h, &to)
		for _, e := range to.copies {
			if !yield(e) {
				return
			}
		}
	}
}

// nextBatch copies the entries of some buckets, with no key twice.
func (c *Cache) nextBatch(h *reclaim.Handle, to *copier) {
	defer runtime.KeepAlive(c)
	s := c.open()
	if h == nil {
		h = c.handle()
		defer h.Release()
	}
	g := s.nodes.Guard(h)
	defer g.Release()
	to.copies = to.copies[:0]
	for buckets, size := 0, 0; to.pace.Wants(&to.walk, buckets, size); buckets++ {
		first := len(to.copies)
		if s.table.Visit(h, g, &to.walk, func(n node) {
			e := s.contentsOf(n.Get())
			if ttl := e.ttl(); ttl > 0 {
				to.copies, size = append(to.copies, Entry{to.clone(e.key()), to.clone(e.value()), ttl}), size+1+len(e.bytes)
			}
		}) {
			first += len(hashtable.Distinct(to.copies[first:], func(e *Entry) string { return asString(e.Key) }))
		}
		to.copies = to.copies[:first]
	}
}
