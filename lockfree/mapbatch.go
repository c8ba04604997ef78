package lockfree

import (
	"fmt"
	"runtime"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/container/hashtable"
)

// atOnce is how many keys a batch works on together, which is about as many misses as a
// processor can wait for.
const atOnce = 16

// A look is the result of a glance at the bucket of a hash.
type look[K, V any] struct {
	hash   uint64
	at     hashtable.Place[entry[K, V]]
	node   reclaim.MarkedPtr[entry[K, V]]
	absent bool
}

// lookAtAll glances at the buckets of up to atOnce keys, and touches their nodes. Each loop is
// short, so that the processor runs ahead of the memory that it waits for.
func (m *Map[K, V]) lookAtAll(keys []K, looks *[atOnce]look[K, V]) {
	for i := range keys {
		looks[i].hash = m.hash(keys[i])
	}
	for i := range keys {
		m.table.Prefetch(looks[i].hash)
	}
	for i := range keys {
		l := &looks[i]
		l.at, l.node, l.absent = m.table.Glance(l.hash)
	}
	if m.snapshots {
		touchAll(m.nodes, looks[:len(keys)])
	}
}

// touchAll reads the nodes of some looks, where it can with no guard.
func touchAll[K, V any](nodes *reclaim.Arena[entry[K, V]], looks []look[K, V]) {
	var e entry[K, V]
	for i := range looks {
		if l := &looks[i]; l.at.Spot != nil {
			nodes.SnapshotIfCheap(l.at.Spot, l.node, &e)
		}
	}
	runtime.KeepAlive(&e) // or the compiler would drop the copies
	runtime.KeepAlive(looks)
}

func (m *Map[K, V]) loadMany(h *reclaim.Handle, keys []K, values []V, found []bool) (n int) {
	if m.mustBeOpen(); len(values) != len(keys) || len(found) != len(keys) {
		panic(fmt.Sprintf("lockfree: LoadMany needs slices of one length, and has %d keys, %d values and %d found", len(keys), len(values), len(found)))
	}
	var looks [atOnce]look[K, V]
	for from := 0; from < len(keys); from += atOnce {
		some := keys[from:min(from+atOnce, len(keys))]
		m.lookAtAll(some, &looks)
		for i := range some {
			l, value := &looks[i], &values[from+i]
			if found[from+i] = m.snapshot(l.at, l.node, some[i], value); !found[from+i] {
				key := some[i] // which may be what value points to
				zero(value)
				found[from+i] = !l.absent && m.loadSlowly(h, key, value)
			}
			if found[from+i] {
				n++
			}
		}
	}
	runtime.KeepAlive(m)
	return n
}

func (m *Map[K, V]) prefetch(keys []K) {
	m.mustBeOpen()
	var looks [atOnce]look[K, V]
	for from := 0; from < len(keys); from += atOnce {
		m.lookAtAll(keys[from:min(from+atOnce, len(keys))], &looks)
	}
	runtime.KeepAlive(m)
}
