package garbage

import "github.com/reclaim/reclaim/internal/atomicx"

const (
	maxSublist = 1024
	// Beyond mergeFrom sublists, small ones are merged. A pass over a backlog
	// of a million nodes then visits about a thousand of them.
	mergeFrom = 32
)

// List is a lock-free list of sublists, each ordered by stamp, oldest sublist
// first. Whoever works on it takes it whole and puts it back, so there is no
// ABA problem, but meanwhile it looks empty to everyone else.
type List struct {
	first atomicx.Pointer[sublist]
	// spare is shared by lists that pass sublists to each other.
	spare *Spare
}

// Spare recycles empty sublists.
type Spare struct{ pool atomicx.Pool[sublist] }

type sublist struct {
	Batch // never empty while it is in a list
	next  *sublist
	whole chain // in the first sublist of a List: all of it
}

// A chain is a run of sublists that belongs to one goroutine.
type chain struct {
	first, last *sublist
	len         int
}

func (c *chain) join(rest chain) {
	if c.first == nil {
		*c = rest
	} else if rest.first != nil {
		c.last.next, c.last, c.len = rest.first, rest.last, c.len+rest.len
	}
}

func (c *chain) push(s *sublist) { c.join(chain{s, s, 1}) }

func (c *chain) pop() *sublist {
	s := c.first
	c.first, s.next = s.next, nil
	c.len--
	return s
}

// Init prepares an empty list.
func (l *List) Init(spare *Spare) { l.spare = spare }

// Empty reports whether there is nothing to take just now.
func (l *List) Empty() bool { return l.first.Load() == nil }

func (l *List) take() (c chain) {
	if l.Empty() {
		return c
	}
	if s := l.first.Swap(nil); s != nil {
		c, s.whole = s.whole, c
	}
	return c
}

func (l *List) put(c chain) {
	for c.first != nil {
		c.first.whole = c
		if l.first.CompareAndSwap(nil, c.first) {
			return
		}
		c.join(l.take())
	}
}

// Add moves all of src, which is ordered by stamp, to the end of the list.
func (l *List) Add(src *Batch) {
	if src.Len() == 0 {
		return
	}
	c := l.take()
	for src.Len() > 0 {
		s := l.spare.pool.Get()
		if s == nil {
			s = new(sublist)
		}
		if c.len >= mergeFrom && len(c.last.nodes)+src.Len() <= maxSublist {
			c.last.merge(src, &s.Batch)
			l.spare.pool.Put(s)
		} else {
			src.MoveTo(&s.Batch, maxSublist)
			c.push(s)
		}
	}
	l.put(c)
}

// Take moves up to n nodes from the front of the list to dst.
func (l *List) Take(dst *Batch, n int) {
	c := l.take()
	for c.first != nil && n > 0 {
		if n -= c.first.MoveTo(dst, n); c.first.Len() == 0 {
			l.spare.pool.Put(c.pop())
		}
	}
	l.put(c)
}

// TakeUpTo removes every node that is not stamped after limit. They go to dst
// until it holds room nodes, and then to overflow, a whole sublist at a time.
// Of each sublist it reads only what it takes, and the two ends.
func (l *List) TakeUpTo(dst *Batch, limit uint64, room int, overflow *List) {
	var kept, excess chain
	for c := l.take(); c.first != nil; {
		switch s := c.pop(); {
		case After(s.runs[len(s.runs)-1].Stamp, limit):
			s.MoveUpTo(dst, limit)
			kept.push(s)
		case dst.Len() < room:
			s.MoveTo(dst, s.Len())
			l.spare.pool.Put(s)
		default:
			excess.push(s)
		}
	}
	l.put(kept)
	overflow.put(excess)
}
