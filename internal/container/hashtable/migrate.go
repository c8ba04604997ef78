package hashtable

import (
	"math/bits"
	"runtime"

	"github.com/reclaim/reclaim"
)

// A new array starts empty, and each bucket is filled when it is first needed, from its
// sources in the older array. In growth two buckets share one source, and in shrinking a
// bucket has several. Any number of goroutines may take the three steps at once, to the
// same result, so none waits for another.
//
//  1. Seal the source. No node placed from now on becomes an entry.
//  2. Reject its pending nodes, and freeze each entry, in growth along with its side.
//  3. Copy the frozen pointers to the new bucket, and mark that as filled.
//
// No node moves. Step 3 reads none, since by then it may be gone from a new bucket.

// fill makes sure that a bucket of a is filled, unless a is obsolete.
func (a *array[N]) fill(h *reclaim.Handle, g reclaim.GuardPtr[N], index uint64) {
	older := a.older.Load()
	if older == nil || a.buckets[index].header.Load()&filled != 0 || !a.enter(h) {
		runtime.KeepAlive(a)
		return
	}
	defer a.leave(h)
	if !older.enter(h) {
		return // all buckets are filled
	}
	defer older.leave(h)

	if len(a.buckets) > len(older.buckets) {
		source := older.buckets[index/2:][:1]
		source[0].prefetchNodes()
		older.freeze(g, &source[0], 1<<(64-bits.TrailingZeros(uint(len(a.buckets)))))
		a.inherit(&a.buckets[index&^1], older, source, frozen)
		a.inherit(&a.buckets[index|1], older, source, frozen|upper)
		return
	}
	each := uint64(len(older.buckets) / len(a.buckets))
	sources := older.buckets[index*each:][:each]
	for i := range sources {
		older.freeze(g, &sources[i], 0)
	}
	a.inherit(&a.buckets[index], older, sources, frozen)
}

// fillAll leaves a with no older array.
func (a *array[N]) fillAll(h *reclaim.Handle, g reclaim.GuardPtr[N]) {
	for i := 0; i < len(a.buckets) && a.older.Load() != nil; i++ {
		a.fill(h, g, uint64(i))
	}
	a.dropOlder()
}

func (a *array[N]) dropOlder() {
	if older := a.older.Swap(nil); older != nil {
		older.abandon()
	}
}

// freeze takes steps 1 and 2 on a filled bucket. An entry is marked upper if its hash has
// the bit sideBit. If that is 0, no node is read, and g is not used.
func (a *array[N]) freeze(g reclaim.GuardPtr[N], bucket *line[N], sideBit uint64) {
	for header := bucket.header.Load(); header&sealed == 0; header = bucket.header.Load() {
		bucket.header.CompareAndSwap(header, header|sealed)
	}
	for l := bucket; l != nil; l = a.next(l) {
		for i := range l.spots {
			a.freezeSpot(g, &l.spots[i], sideBit)
		}
	}
}

func (a *array[N]) freezeSpot(g reclaim.GuardPtr[N], spot *reclaim.ConcurrentPtr[N], sideBit uint64) {
	for {
		node := spot.Load()
		mark := node.Mark()
		switch {
		case node.IsNil() || mark&(rejected|frozen) != 0:
			return
		case mark&pending != 0:
			mark ^= pending | rejected
		case sideBit != 0 && !g.AcquireIfEqual(spot, node):
			continue
		case sideBit != 0 && a.config.Hash(node)&sideBit != 0:
			mark |= frozen | upper
		default:
			mark |= frozen
		}
		if spot.CompareAndSwap(node, node.WithMark(mark)) {
			return
		}
	}
}

// inherit fills a bucket with those entries of its sources that have the given flags.
//
// Everyone writes the same pointers to the same spots, and a spot that was written
// never is zero again, so a latecomer changes nothing. Overflow lines are each
// goroutine's own until its header wins.
func (a *array[N]) inherit(bucket *line[N], older *array[N], sources []line[N], side uint16) {
	to, used, header := bucket, 0, uint64(filled)
	for s := range sources {
		for l := &sources[s]; l != nil; l = older.next(l) {
			for i := range l.spots {
				node := l.spots[i].Load()
				if node.Mark()&flags != side {
					continue
				}
				if used == lineSpots {
					fresh, link, _ := a.newLine(true) // a needed line is never refused
					if to == bucket {
						header |= link
					} else {
						to.header.Add(link)
					}
					to, used = fresh, 0
				}
				if to != bucket {
					header += oneBehind
				}
				to.spots[used].CompareAndSwap(reclaim.MarkedPtr[N]{}, node.WithMark(node.Mark()&^flags))
				used++
			}
		}
	}
	if bucket.header.CompareAndSwap(0, header) && a.fills.Add(1) == uint64(len(a.buckets)) {
		a.dropOlder()
	}
}
