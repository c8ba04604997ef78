package hashtable

import (
	"runtime"

	"github.com/reclaim/reclaim"
)

// Place is where an entry was found.
type Place[N any] struct {
	// Spot is for acquiring the node. It may lie outside the heap, so its last use must
	// be followed by a call of one of the place's methods.
	Spot   *reclaim.ConcurrentPtr[N]
	array  *array[N]
	bucket *line[N] // if the spot is in an overflow line
}

// KeepAlive keeps Spot valid up to this call.
func (p Place[N]) KeepAlive() { runtime.KeepAlive(p.array) }

// Replace makes fresh the entry in place of old, which the caller guards, has found here
// and then retires. Both have one key. It fails if old is no longer here, though it may
// be an entry elsewhere. It runs no finalizer.
func (p Place[N]) Replace(old, fresh reclaim.MarkedPtr[N]) bool {
	replaced := p.Spot.CompareAndSwap(old, fresh.WithMark(old.Mark()))
	runtime.KeepAlive(p.array)
	return replaced
}

// Remove is like Replace with no new entry. [Table.Upkeep] follows the retire.
func (p Place[N]) Remove(h *reclaim.Handle, old reclaim.MarkedPtr[N]) bool {
	if !p.vacate(old) {
		return false
	}
	p.array.entries.add(h, -1)
	return true
}

// vacate frees the spot, if it still holds node. Should the array be released before
// the subtraction, the header is left with no flag and no next line, like a zero.
func (p Place[N]) vacate(node reclaim.MarkedPtr[N]) bool {
	freed := p.Spot.CompareAndSwap(node, vacated[N]())
	if freed && p.bucket != nil {
		p.bucket.header.Add(^uint64(oneBehind - 1))
	}
	runtime.KeepAlive(p.array)
	return freed
}

func (a *array[N]) place(bucket, l *line[N], i int) Place[N] {
	if l == bucket {
		bucket = nil
	}
	return Place[N]{Spot: &l.spots[i], array: a, bucket: bucket}
}

// bucketOf returns the current array and the bucket of hash, which is filled unless the
// array is obsolete by now.
func (t *Table[N]) bucketOf(h *reclaim.Handle, g reclaim.GuardPtr[N], hash uint64) (*array[N], *line[N]) {
	a := t.mustCurrent()
	index := a.indexOf(hash)
	bucket := &a.buckets[index]
	if bucket.header.Load()&filled == 0 {
		a.fill(h, g, index)
	}
	return a, bucket
}

// search is the one walk along a bucket. It shows stop each spot whose mark is that of an entry of
// hash, and returns the place where stop returned true, or else the zero Place.
//
// An entry that is there throughout keeps its spot, so the walk meets it. If the bucket was in use
// before the walk and still is after it, there was a moment when it had no entries but those that
// stop let pass, and absent says so.
func (a *array[N]) search(bucket *line[N], hash uint64, stop func(*reclaim.ConcurrentPtr[N], reclaim.MarkedPtr[N]) bool) (at Place[N], absent bool) {
	mark := fingerprint(hash)
	for l := bucket; l != nil; l = a.next(l) {
		for i := range l.spots {
			if node := l.spots[i].Load(); node.Mark() == mark && stop(&l.spots[i], node) {
				return a.place(bucket, l, i), false
			}
		}
	}
	absent = bucket.inUse()
	runtime.KeepAlive(a)
	return at, absent
}

// Find looks for the entry with the given hash that match accepts, which sees guarded
// nodes only. If there is one, g holds it. Otherwise g may hold any node, and there was a moment
// when the key was absent.
func (t *Table[N]) Find(h *reclaim.Handle, g reclaim.GuardPtr[N], hash uint64, match func(reclaim.MarkedPtr[N]) bool) (at Place[N], found bool) {
	at, node, absent := t.Glance(hash)
	if absent || !node.IsNil() && g.AcquireIfEqual(at.Spot, node) && match(node) {
		return at, !absent
	}
	for {
		a, bucket := t.bucketOf(h, g, hash)
		at, absent = a.search(bucket, hash, func(spot *reclaim.ConcurrentPtr[N], node reclaim.MarkedPtr[N]) bool {
			return acquire(g, spot, 1<<16-1, node.Mark()) && match(g.Ptr())
		})
		if absent || at.Spot != nil {
			return at, !absent
		}
	}
}

// Peek is Find with no guard. It shows stop each spot that may have the entry of hash, until that
// returns true. It reports whether there was a moment when stop had let all entries pass.
func (t *Table[N]) Peek(hash uint64, stop func(*reclaim.ConcurrentPtr[N], reclaim.MarkedPtr[N]) bool) (absent bool) {
	a := t.mustCurrent()
	if bucket := &a.buckets[a.indexOf(hash)]; bucket.inUse() {
		_, absent = a.search(bucket, hash, stop)
	}
	runtime.KeepAlive(a)
	return absent
}

// ReplaceNode is [Place.Replace] wherever old is, and fails only if it is no entry. The
// caller keeps old from being reused, by other means than g, which may hold any node after.
func (t *Table[N]) ReplaceNode(h *reclaim.Handle, g reclaim.GuardPtr[N], hash uint64, old, fresh reclaim.MarkedPtr[N]) bool {
	for {
		if at, found := t.findNode(h, g, hash, old); !found || at.Replace(g.Ptr(), fresh) {
			return found
		}
	}
}

// RemoveNode is to [Place.Remove] as ReplaceNode is to Replace.
func (t *Table[N]) RemoveNode(h *reclaim.Handle, g reclaim.GuardPtr[N], hash uint64, old reclaim.MarkedPtr[N]) bool {
	for {
		if at, found := t.findNode(h, g, hash, old); !found || at.Remove(h, g.Ptr()) {
			return found
		}
	}
}

func (t *Table[N]) findNode(h *reclaim.Handle, g reclaim.GuardPtr[N], hash uint64, node reclaim.MarkedPtr[N]) (Place[N], bool) {
	return t.Find(h, g, hash, func(entry reclaim.MarkedPtr[N]) bool { return entry.WithMark(0) == node.WithMark(0) })
}
