package bytecache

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
	inSmall
	inMain
)

func (e *entry) standing() standing { return e.older.Mark() }

// letGo gives up one share of an entry that is in no queue, and reports whether it was the last.
func (e *entry) letGo() (last bool) {
	last = e.standing() == halfFree
	e.older = e.older.WithMark(halfFree)
	return last
}

// A queue is a doubly linked list of entries. Its shard's lock guards it. The nodes that it
// takes and returns have no mark.
type queue struct {
	oldest, newest node
	standing       standing
	usage
}

// usage counts entries and the bytes of their slots.
type usage struct{ entries, bytes int64 }

// join makes neighbours of two entries, where nil is an end of the queue.
func (q *queue) join(older, newer node) {
	if older.IsNil() {
		q.oldest = newer
	} else {
		older.Get().newer = newer
	}
	if newer.IsNil() {
		q.newest = older
	} else {
		newer.Get().older = older.WithMark(q.standing)
	}
}

func (q *queue) push(n node, size int64) {
	q.join(q.newest, n)
	q.join(n, node{})
	q.entries++
	q.bytes += size
}

// remove leaves e loose.
func (q *queue) remove(e *entry, size int64) {
	q.join(e.older.WithMark(0), e.newer)
	e.older = node{}.WithMark(loose)
	q.entries--
	q.bytes -= size
}

// replace gives fresh the place of old, which is smaller by growth.
func (q *queue) replace(old *entry, fresh node, growth int64) {
	q.join(old.older.WithMark(0), fresh)
	q.join(fresh, old.newer)
	q.bytes += growth
}
