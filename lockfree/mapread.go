package lockfree

import (
	"iter"
	"runtime"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/container/hashtable"
)

// Whatever uses the table or the arena keeps the map alive meanwhile, or the collector
// could have it closed. A guard that holds a node needs no such care.

// checkHandle refuses a bad handle and is a quiescent state, as a guard would be.
func (v MapView[K, V]) checkHandle() {
	v.m.nodes.Retire(v.handle, reclaim.MarkedPtr[entry[K, V]]{})
	runtime.KeepAlive(v.m)
}

// find reports whether key is present. If so, g holds its entry.
func (v MapView[K, V]) find(g reclaim.GuardPtr[entry[K, V]], hash uint64, key K) (hashtable.Place[entry[K, V]], bool) {
	at, found := v.m.table.Find(v.handle, g, hash, func(node reclaim.MarkedPtr[entry[K, V]]) bool { return node.Get().key == key })
	runtime.KeepAlive(v.m)
	return at, found
}

// lookUp returns an open guard on the entry of key, if there is one.
func (v MapView[K, V]) lookUp(key K) (g reclaim.GuardPtr[entry[K, V]], found bool) {
	v.m.mustBeOpen()
	hash, ok := v.m.hasher.Quick(key)
	if !ok {
		hash = v.m.hasher.Hash(key)
	}
	at, node, absent := v.m.table.Glance(hash)
	if absent {
		v.checkHandle()
		return g, false
	}
	g = v.m.nodes.Guard(v.handle)
	if n := node.WithMark(0); !n.IsNil() && g.AcquireIfCheap(at.Cell, node) && n.Get().key == key {
		at.KeepAlive()
		return g, true
	}
	return g, v.findOrRelease(g, hash, key)
}

func (v MapView[K, V]) loadInto(key K, value *V) bool {
	g, found := v.lookUp(key)
	if found {
		*value = g.Get().value
		g.Release()
	}
	return found
}

func (v MapView[K, V]) findOrRelease(g reclaim.GuardPtr[entry[K, V]], hash uint64, key K) (found bool) {
	defer func() {
		if !found {
			g.Release()
		}
	}()
	_, found = v.find(g, hash, key)
	return found
}

// loadAndRelease is the rest of [Map.Load], whose guard and handle it releases.
func (v MapView[K, V]) loadAndRelease(g reclaim.GuardPtr[entry[K, V]], hash uint64, key K, value *V) (found bool) {
	defer g.ReleaseHandle()
	if _, found = v.find(g, hash, key); found {
		*value = g.Get().value
	}
	return found
}

// all goes through the buckets in the order of their hashes.
func all[K comparable, V any](nextBucket func(uint64, []entry[K, V]) ([]entry[K, V], uint64)) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		var copies []entry[K, V]
		seen := map[K]bool{}
		for from := uint64(0); ; clear(seen) {
			copies, from = nextBucket(from, copies)
			for i := range copies {
				if e := &copies[i]; !seen[e.key] {
					if seen[e.key] = true; !yield(e.key, e.value) {
						return
					}
				}
			}
			if from == 0 {
				return
			}
		}
	}
}

// nextBucket overwrites copies with the entries of one call of [hashtable.Table.Visit].
func (v MapView[K, V]) nextBucket(from uint64, copies []entry[K, V]) (_ []entry[K, V], next uint64) {
	v.m.mustBeOpen()
	g := v.m.nodes.Guard(v.handle)
	defer g.Release()
	for ok := false; !ok; {
		copies = copies[:0]
		next, ok = v.m.table.Visit(v.handle, g, from, func(node reclaim.MarkedPtr[entry[K, V]]) { copies = append(copies, *node.Get()) })
	}
	runtime.KeepAlive(v.m)
	return copies, next
}
