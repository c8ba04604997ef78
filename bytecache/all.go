package bytecache

import (
	"bytes"
	"runtime"
	"unsafe"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/container/hashtable"
)

// A pair is a copy of an entry.
type pair struct{ key, value []byte }

// name returns the key as a string, which is sound until the pair is yielded.
func (p *pair) name() string { return unsafe.String(unsafe.SliceData(p.key), len(p.key)) }

// A copier is the state of one loop over the cache.
type copier struct {
	walk  hashtable.Walk
	pace  hashtable.Pace
	pairs []pair // of the last batch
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
func (c *Cache) each(h *reclaim.Handle, yield func(key, value []byte) bool) {
	for to := (copier{walk: c.open().table.NewWalk()}); !to.walk.Done; {
		c.nextBatch(h, &to)
		for _, p := range to.pairs {
			if !yield(p.key, p.value) {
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
	to.pairs = to.pairs[:0]
	for buckets, size := 0, 0; to.pace.Wants(&to.walk, buckets, size); buckets++ {
		first := len(to.pairs)
		if s.table.Visit(h, g, &to.walk, func(n node) {
			if e := s.contentsOf(n.Get()); !e.expired() {
				to.pairs, size = append(to.pairs, pair{to.clone(e.key()), to.clone(e.value())}), size+1+len(e.bytes)
			}
		}) {
			first += len(hashtable.Distinct(to.pairs[first:], (*pair).name))
		}
		to.pairs = to.pairs[:first]
	}
}
