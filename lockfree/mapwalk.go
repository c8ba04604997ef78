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
			first += len(distinct(copies[first:]))
		}
		copies = copies[:first]
	}
	runtime.KeepAlive(m)
	return copies
}

// distinct moves the first entry of each key to the front, and returns those.
func distinct[K comparable, V any](bucket []entry[K, V]) []entry[K, V] {
	const few = 32 // which a bucket exceeds only if the table may not grow
	var seen map[K]bool
	if len(bucket) > few {
		seen = make(map[K]bool, len(bucket))
	}
	n := 0
	for i := range bucket {
		key, twice := bucket[i].key, false
		if seen != nil {
			twice, seen[key] = seen[key], true
		}
		for j := 0; seen == nil && j < n && !twice; j++ {
			twice = bucket[j].key == key
		}
		if !twice {
			bucket[n] = bucket[i]
			n++
		}
	}
	return bucket[:n]
}
