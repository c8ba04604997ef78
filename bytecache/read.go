package bytecache

import (
	"time"

	"github.com/reclaim/reclaim"
)

// lookUp returns the value of key, and counts the hit or the miss. After a hit g holds the entry.
func (s *store) lookUp(h *reclaim.Handle, g guard, hash uint64, key []byte) (value []byte, ok bool) {
	at, n, absent := s.table.Glance(hash)
	var c contents
	if !n.IsNil() && (g.AcquireIfCheap(at.Spot, n) || g.AcquireIfEqual(at.Spot, n)) {
		c = s.contentsOf(n.Get())
		ok = c.hasKey(key)
	}
	if at.KeepAlive(); !ok && !absent {
		if _, ok = s.find(h, g, hash, key); ok {
			c = s.contentsOf(g.Get())
		}
	}
	if !ok || c.expired() {
		s.reads.count(h, miss)
		return nil, false
	}
	g.Get().countHit(c.info)
	s.reads.count(h, hit)
	return c.value(), true
}

// peek is lookUp that counts nothing, and returns the time that the entry has left.
func (s *store) peek(h *reclaim.Handle, g guard, hash uint64, key []byte) (ttl time.Duration, ok bool) {
	if _, found := s.find(h, g, hash, key); found {
		ttl = max(0, s.contentsOf(g.Get()).ttl())
	}
	return ttl, ttl > 0
}

type counting bool

const counted, uncounted counting = true, false

// Loan is a value of a [Cache], held in place. It stays valid until Release, even if the
// entry is replaced, evicted or expired, or the cache is cleared or closed. Until then the
// loan counts as a reader: under a region-based scheme, nothing that is retired in the
// domain meanwhile is freed.
//
// A loan belongs to one goroutine at a time.
type Loan struct {
	guard      guard
	nodes      *reclaim.FlexArena[entry]
	ownsHandle bool
	copied     *copiedValue // in place of the rest
}

// A copiedValue is the result of a load, for a call that has waited for it.
type copiedValue struct {
	bytes    []byte
	released bool
}

func (c *copiedValue) use() []byte {
	if c.released {
		panic(releasedLoan)
	}
	return c.bytes
}

const releasedLoan = "bytecache: use of a released Loan"

// Bytes returns the value. The caller must not change it, or use it after Release.
func (l Loan) Bytes() []byte {
	if l.copied != nil {
		return l.copied.use()
	}
	e := l.entry()
	return contents{l.nodes.BytesOf(e), e.info.Load()}.value()
}

// Release ends the loan, and must be called once. If the loan came from a view, the view's
// handle must still be held, and no other goroutine may be using it.
func (l Loan) Release() {
	if l.copied != nil {
		l.copied.use()
		*l.copied = copiedValue{released: true}
		return
	}
	if l.entry(); l.ownsHandle {
		l.guard.ReleaseHandle()
	} else {
		l.guard.Release()
	}
}

func (l Loan) entry() *entry {
	if l.nodes == nil {
		panic("bytecache: use of the Loan from a Borrow that found nothing")
	}
	e := l.guard.Get()
	if e == nil {
		panic(releasedLoan)
	}
	return e
}
