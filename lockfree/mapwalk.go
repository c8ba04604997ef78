package lockfree

import (
	"runtime"
	"unsafe"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/container/hashtable"
)

// each yields the entries, which it copies a batch at a time. If h is nil, it borrows a handle
// for each batch.
func (m *Map[K, V]) each(h *reclaim.Handle, yield func(K, V) bool) {
	m.mustBeOpen()
	var copies []entry[K, V]
	var pace hashtable.Pace
	for w := m.table.NewWalk(); !w.Done; {
		copies = m.nextBatch(h, &w, &pace, copies[:0])
		for i := range copies {
			if !yield(copies[i].key, copies[i].value) {
				return
			}
		}
	}
}

// nextBatch appends the entries of some buckets to copies, with no key twice.
func (m *Map[K, V]) nextBatch(h *reclaim.Handle, w *hashtable.Walk, pace *hashtable.Pace, copies []entry[K, V]) []entry[K, V] {
	if m.mustBeOpen(); h == nil {
		h = m.domain.Handle()
		defer h.Release()
	}
	g := m.nodes.Guard(h)
	defer g.Release()
	for buckets := 0; pace.Wants(w, buckets, len(copies)*max(1, int(unsafe.Sizeof(copies[0])))); buckets++ {
		first := len(copies)
		if m.table.Visit(h, g, w, func(node reclaim.MarkedPtr[entry[K, V]]) { copies = append(copies, *node.Get()) }) {
			first += len(hashtable.Distinct(copies[first:], func(e *entry[K, V]) K { return e.key }))
		}
		copies = copies[:first]
	}
	runtime.KeepAlive(m)
	return copies
}
