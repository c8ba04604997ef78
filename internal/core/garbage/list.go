package garbage

import (
	"slices"

	"github.com/reclaim/reclaim/internal/atomicx"
)

const (
	maxSublist = 1024
	// Beyond mergeFrom sublists, small ones are merged. A pass over a backlog
	// of a million nodes then visits about a thousand of them.
	mergeFrom = 32
)

// List is a lock-free list of sublists, each ordered by stamp, oldest sublist
// first. Whoever works on it takes it whole and puts it back, so there is no
// ABA problem, but meanwhile it looks empty to everyone else.
type List[N any] struct {
	first atomicx.Pointer[sublist[N]]
	// spare is shared by lists that pass sublists to each other.
	spare *Spare[N]
}

// Spare recycles empty sublists.
type Spare[N any] struct{ pool atomicx.Pool[sublist[N]] }

type sublist[N any] struct {
	entries []Entry[N] // those before start are gone
	start   int
	next    *sublist[N]
	whole   chain[N] // in the first sublist of a List: all of it
}

// A chain is a run of sublists that belongs to one goroutine.
type chain[N any] struct {
	first, last *sublist[N]
	len         int
}

func (c *chain[N]) join(rest chain[N]) {
	if c.first == nil {
		*c = rest
	} else if rest.first != nil {
		c.last.next, c.last, c.len = rest.first, rest.last, c.len+rest.len
	}
}

func (c *chain[N]) push(s *sublist[N]) { c.join(chain[N]{s, s, 1}) }

func (c *chain[N]) pop() *sublist[N] {
	s := c.first
	c.first, s.next = s.next, nil
	c.len--
	return s
}

// Init prepares an empty list.
func (l *List[N]) Init(spare *Spare[N]) { l.spare = spare }

// Empty reports whether there is nothing to take just now.
func (l *List[N]) Empty() bool { return l.first.Load() == nil }

func (l *List[N]) take() (c chain[N]) {
	if l.Empty() {
		return c
	}
	if s := l.first.Swap(nil); s != nil {
		c, s.whole = s.whole, c
	}
	return c
}

func (l *List[N]) put(c chain[N]) {
	for c.first != nil {
		c.first.whole = c
		if l.first.CompareAndSwap(nil, c.first) {
			return
		}
		c.join(l.take())
	}
}

func (l *List[N]) recycle(s *sublist[N]) {
	*s = sublist[N]{entries: s.entries[:0]}
	l.spare.pool.Put(s)
}

// Add copies entries, which are ordered by stamp, to the end of the list.
func (l *List[N]) Add(entries []Entry[N]) {
	if len(entries) == 0 {
		return
	}
	c := l.take()
	for part := range slices.Chunk(entries, maxSublist) {
		if c.len >= mergeFrom && len(c.last.entries)+len(part) <= maxSublist {
			c.last.merge(part)
			continue
		}
		s := l.spare.pool.Get()
		if s == nil {
			s = new(sublist[N])
		}
		s.entries = append(s.entries, part...)
		c.push(s)
	}
	l.put(c)
}

// merge works from the back, where the few entries that overlap are.
func (s *sublist[N]) merge(part []Entry[N]) {
	old := len(s.entries) - 1
	s.entries = append(s.entries, part...)
	for to, i := len(s.entries)-1, len(part)-1; i >= 0; to-- {
		if old >= s.start && After(s.entries[old].Stamp, part[i].Stamp) {
			s.entries[to] = s.entries[old]
			old--
		} else {
			s.entries[to] = part[i]
			i--
		}
	}
}

// Take moves up to n entries from the front of the list to dst.
func (l *List[N]) Take(dst []Entry[N], n int) []Entry[N] {
	c := l.take()
	for c.first != nil && n > 0 {
		s := c.first
		k := min(n, len(s.entries)-s.start)
		dst = append(dst, s.entries[s.start:s.start+k]...)
		n -= k
		if s.start += k; s.start == len(s.entries) {
			l.recycle(c.pop())
		}
	}
	l.put(c)
	return dst
}

// TakeUpTo removes every entry that is not stamped after limit. They go to dst
// until it holds room entries, and then to overflow, a whole sublist at a time.
// Of each sublist it reads only what it takes, and the two ends.
func (l *List[N]) TakeUpTo(dst []Entry[N], limit uint64, room int, overflow *List[N]) []Entry[N] {
	var kept, excess chain[N]
	for c := l.take(); c.first != nil; {
		s := c.pop()
		rest := s.entries[s.start:]
		if After(rest[len(rest)-1].Stamp, limit) {
			n := 0
			for !After(rest[n].Stamp, limit) {
				n++
			}
			dst = append(dst, rest[:n]...)
			s.start += n
			kept.push(s)
		} else if len(dst) < room {
			dst = append(dst, rest...)
			l.recycle(s)
		} else {
			excess.push(s)
		}
	}
	l.put(kept)
	overflow.put(excess)
	return dst
}
