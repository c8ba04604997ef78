package lockfree

import (
	"math/bits"

	"github.com/reclaim/reclaim"
)

// An entry is a node of a Map. It never changes once it is in a slot.
type entry[K comparable, V any] struct {
	key   K
	value V
}

// A probe is one operation's place in a Map.
type probe[K comparable, V any] struct {
	MapView[K, V]
	guard  reclaim.GuardPtr[entry[K, V]]
	table  *table[entry[K, V]]
	bucket *line[entry[K, V]]
	line   *line[entry[K, V]] // where the last search or placement ended
}

// enter moves to the bucket of hash in the newest table.
func (p *probe[K, V]) enter(hash uint64) {
	t := p.m.newest()
	index := hash >> t.shift
	if p.table, p.bucket = t, &t.buckets[index]; p.bucket.header.Load()&born == 0 {
		p.giveBirth(t, index)
	}
}

// outdated reports whether the bucket is being split. If not, none of its slots has
// been frozen so far.
func (p *probe[K, V]) outdated() bool { return p.bucket.header.Load()&retired != 0 }

// find returns the slot of the entry for key, whose node it guards, or nil.
//
// An entry that is there throughout keeps its slot, so the search meets it. If the
// search meets none, there was a moment when the key was absent.
func (p *probe[K, V]) find(hash uint64, key K) *reclaim.ConcurrentPtr[entry[K, V]] {
	for mark := fingerprint(hash); ; {
		p.enter(hash)
		for l := p.bucket; l != nil; l = p.table.next(l) {
			for found := l.candidates(mark); found != 0; found &= found - 1 {
				slot := &l.slots[bits.TrailingZeros(found)]
				for node := slot.Load(); node.Mark() == mark; node = slot.Load() {
					if !p.guard.AcquireIfEqual(slot, node) {
						continue
					}
					if node.Get().key != key {
						break
					}
					p.line = l
					return slot
				}
			}
		}
		if !p.outdated() {
			return nil
		}
	}
}

// acquire guards the node in slot, if its mark is want in the bits of mask.
func (p *probe[K, V]) acquire(slot *reclaim.ConcurrentPtr[entry[K, V]], mask, want uint16) bool {
	for {
		node := slot.Load()
		if node.Mark()&mask != want || node.IsNil() {
			return false
		}
		if p.guard.AcquireIfEqual(slot, node) {
			return true
		}
	}
}

// vacate frees a slot of p.line, if it still holds node.
func (p *probe[K, V]) vacate(slot *reclaim.ConcurrentPtr[entry[K, V]], node reclaim.MarkedPtr[entry[K, V]]) bool {
	if !slot.CompareAndSwap(node, vacated[entry[K, V]]()) {
		return false
	}
	if p.line != p.bucket {
		p.bucket.header.Add(^uint64(oneBehind - 1))
	}
	return true
}

// copyBucket appends the entries of the bucket of hash. A key that is deleted and
// stored again meanwhile may come twice.
func (p *probe[K, V]) copyBucket(hash uint64, entries []entry[K, V]) []entry[K, V] {
	for start := len(entries); ; entries = entries[:start] {
		p.enter(hash)
		for l := p.bucket; l != nil; l = p.table.next(l) {
			for i := range l.slots {
				if p.acquire(&l.slots[i], flags, 0) {
					entries = append(entries, *p.guard.Get())
				}
			}
		}
		if !p.outdated() {
			return entries
		}
	}
}
