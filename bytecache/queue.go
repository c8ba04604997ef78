package bytecache

import "github.com/reclaim/reclaim/internal/container/hashtable"

// A standing says where an entry is in the eviction order.
//
// An entry has two owners: the table, and the order. It is retired when both have let go.
// Whoever takes it out of the table lets go for the table. While it is in a queue, that
// goroutine can let go for the order too. While it is loose, the order's share belongs to
// one goroutine, which is about to queue it or to evict it.
type standing = uint16

const (
	loose standing = iota
	// halfFree is a loose entry of which one owner has let go.
	halfFree
	// queued, plus the index of a queue, is the standing of an entry in that.
	queued
	standings = 8
)

func (e *entry) standing() standing { return e.older.Mark() % standings }

// lane is that of an entry in a queue.
func (e *entry) lane() uint16 { return e.older.Mark() / standings % lanes }

// letGo gives up one share of an entry that is in no queue, and reports whether it was the last.
func (e *entry) letGo() (last bool) {
	last = e.standing() == halfFree
	e.older = e.older.WithMark(halfFree)
	return last
}

// A queue holds entries in the order of their arrival. Its shard's lock guards it. The nodes
// that it takes and returns have no mark.
//
// To follow one list, the processor would wait for each entry before it could ask for the
// next. So the entries are dealt out in turn to several doubly linked lists, the lanes, and
// taken from them in turn. A removal from the middle lets the rest of that lane move up a round.
type queue struct {
	usage
	standing standing
	in, out  uint16 // the lanes whose turn it is
	ends     [lanes]struct{ oldest, newest node }
}

const lanes = 8

// usage counts entries and the bytes of their slots.
type usage struct{ entries, bytes int64 }

// join makes neighbours of two entries, where nil is an end of the lane.
func (q *queue) join(lane uint16, older, newer node) {
	if older.IsNil() {
		q.ends[lane].oldest = newer
	} else {
		older.Get().newer = newer
	}
	if newer.IsNil() {
		q.ends[lane].newest = older
	} else {
		newer.Get().older = older.WithMark(lane*standings + q.standing)
	}
}

func (q *queue) push(n node, size int64) {
	if q.entries == 0 {
		q.out = q.in
	}
	q.join(q.in, q.ends[q.in].newest, n)
	q.join(q.in, n, node{})
	q.in = (q.in + 1) % lanes
	q.entries++
	q.bytes += size
}

// oldest returns the entry whose turn it is to leave a queue that is not empty.
func (q *queue) oldest() node {
	for q.ends[q.out].oldest.IsNil() {
		q.out = (q.out + 1) % lanes
	}
	return q.ends[q.out].oldest
}

// pop removes the entry that oldest has returned.
func (q *queue) pop(size int64) {
	q.remove(q.ends[q.out].oldest.Get(), size)
	q.out = (q.out + 1) % lanes
}

// prefetch asks for all the memory at once that a round of pop will touch.
func (q *queue) prefetch() {
	for i := range q.ends {
		hashtable.PrefetchNode(q.ends[i].oldest, 0)
		hashtable.PrefetchNode(q.ends[i].oldest, bytesAt+expires)
	}
	for i := range q.ends {
		if e := q.ends[i].oldest.Get(); e != nil {
			hashtable.PrefetchNode(e.newer, 0)
		}
	}
}

// remove leaves e loose.
func (q *queue) remove(e *entry, size int64) {
	q.join(e.lane(), e.older.WithMark(0), e.newer)
	e.older = node{}.WithMark(loose)
	q.entries--
	q.bytes -= size
}

// replace gives fresh the place of old, which is smaller by growth.
func (q *queue) replace(old *entry, fresh node, growth int64) {
	q.join(old.lane(), old.older.WithMark(0), fresh)
	q.join(old.lane(), fresh, old.newer)
	if growth != 0 { // which spares a cache line
		q.bytes += growth
	}
}
