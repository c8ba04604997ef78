package bytecache

import (
	"strconv"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/option"
)

// Cause says why the cache has removed an entry of its own accord.
type Cause int

const (
	// Evicted is for an entry that had not expired, and whose room was needed.
	Evicted Cause = iota
	// Expired is for one that had expired, and that a write or DeleteExpired has removed.
	Expired
)

// String returns "evicted" or "expired".
func (c Cause) String() string {
	switch c {
	case Evicted:
		return "evicted"
	case Expired:
		return "expired"
	}
	return "Cause(" + strconv.Itoa(int(c)) + ")"
}

// WithOnEvict has f called once for each entry that the cache removes to make room, or that
// DeleteExpired removes. It is not called for an entry that is replaced, deleted or cleared, expired
// or not, nor by Close. An entry that expires is reported when it is removed, and not before.
//
// f runs at the end of the call that has removed the entry, or of another write that ends first, and
// so may run on several goroutines at once. No lock is held then, though the loan of a BorrowOrFill
// is. f may use the cache, but if it sets as much as was evicted each time, it never ends. key and
// value are copies that are valid until f returns. If f panics, the call that ran it has had its
// effect, and the entries that were still to be reported are left to the next write. If f refers to
// the cache, the collector never finds that unreachable, so it must be closed explicitly.
func WithOnEvict(f func(key, value []byte, cause Cause)) Option {
	option.Required("bytecache.WithOnEvict", f == nil)
	return func(c *config) { c.onEvict = &f }
}

// notices keeps copies of removed entries until their remover holds no lock, and can call f.
type notices struct {
	f       func(key, value []byte, cause Cause) // or nil
	waiting atomicx.Uint64                       // len(queue) - next

	mu    atomicx.Mutex
	queue []notice
	next  int
	spare [][]byte
}

type notice struct {
	data   []byte // the key, and then the value
	keyLen int
	cause  Cause
}

// Up to maxSpare buffers are kept for reuse, each of up to maxSpareBytes.
const maxSpare, maxSpareBytes = 4 * batchSize, 8 << 10

// add is for a node that the caller has taken out of the table, and has not retired yet.
func (ns *notices) add(s *store, n node, cause Cause) {
	if ns.f == nil {
		return
	}
	c := s.contentsOf(n.Get())
	data := append(append(ns.buffer(), c.key()...), c.value()...)
	ns.mu.Lock()
	defer ns.mu.Unlock()
	ns.queue = append(ns.queue, notice{data, len(c.key()), cause})
	ns.waiting.Add(1)
}

func (ns *notices) buffer() (b []byte) {
	ns.mu.Lock()
	defer ns.mu.Unlock()
	if last := len(ns.spare) - 1; last >= 0 {
		b, ns.spare = ns.spare[last], ns.spare[:last]
	}
	return b
}

// deliver takes no more than there are now, or other writers could keep it going for ever.
func (ns *notices) deliver() {
	var n notice
	for left := ns.waiting.Load(); left > 0 && ns.swap(&n, true); left-- {
		ns.f(n.data[:n.keyLen:n.keyLen], n.data[n.keyLen:], n.cause)
	}
	if n.data != nil {
		ns.swap(&n, false)
	}
}

// swap takes back the buffer of *n. If another is wanted and waiting, it puts that there.
func (ns *notices) swap(n *notice, another bool) bool {
	ns.mu.Lock()
	defer ns.mu.Unlock()
	if n.data != nil && cap(n.data) <= maxSpareBytes && len(ns.spare) < maxSpare {
		ns.spare = append(ns.spare, n.data[:0])
	}
	if *n = (notice{}); !another || ns.next == len(ns.queue) {
		return false
	}
	*n, ns.queue[ns.next] = ns.queue[ns.next], notice{}
	if ns.next++; 2*ns.next >= len(ns.queue) {
		rest := copy(ns.queue, ns.queue[ns.next:])
		clear(ns.queue[rest:])
		ns.queue, ns.next = ns.queue[:rest], 0
	}
	ns.waiting.Sub(1)
	return true
}
