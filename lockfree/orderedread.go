package lockfree

import (
	"iter"
	"runtime"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/container/btree"
)

// find is [btree.Tree.Find]. It keeps the map alive, or the collector could have it closed.
func (v OrderedMapView[K, V]) find(at *btree.Target[K], g *reclaim.GuardPtr[entry[K, V]]) bool {
	v.m.mustBeOpen()
	found := v.m.tree.Find(v.handle, at, v.m.nodes, g)
	runtime.KeepAlive(v.m)
	return found
}

// load reports whether there is an entry, and copies it to *key and *value, unless nil.
func (v OrderedMapView[K, V]) load(at *btree.Target[K], key *K, value *V) bool {
	var g reclaim.GuardPtr[entry[K, V]]
	defer releaseIfOpen(&g)
	found := v.find(at, &g)
	if found {
		g.Get().copyTo(key, value)
	}
	return found
}

func releaseIfOpen[N any](g *reclaim.GuardPtr[N]) {
	if *g != (reclaim.GuardPtr[N]{}) {
		g.Release()
	}
}

func (e *entry[K, V]) copyTo(key *K, value *V) {
	if key != nil {
		*key = e.key
	}
	if value != nil {
		*value = e.value
	}
}

const rising, falling = false, true

// scan yields entries through a view, or if that is nil borrows a handle for each batch. It is
// small enough to inline, and the body of a loop then needs no call.
func (m *OrderedMap[K, V]) scan(v *OrderedMapView[K, V], start btree.Target[K], down bool) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		var copies btree.Batch[entry[K, V]]
		from := start
		for n, more := 0, true; more; {
			n, more = m.nextBatch(v, &from, down, &copies)
			for i := range n {
				if !yield(copies[i].key, copies[i].value) {
					return
				}
			}
		}
	}
}

func (m *OrderedMap[K, V]) nextBatch(v *OrderedMapView[K, V], from *btree.Target[K], down bool, copies *btree.Batch[entry[K, V]]) (n int, more bool) {
	var h *reclaim.Handle
	if m.mustBeOpen(); v != nil {
		h = v.handle
	} else {
		h = m.domain.Handle()
		defer h.Release()
	}
	n, more = m.tree.Scan(h, from, down, m.nodes, copies)
	runtime.KeepAlive(m)
	return n, more
}
