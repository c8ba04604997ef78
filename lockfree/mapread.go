package lockfree

import (
	"runtime"
	"unsafe"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/base/inline"
	"github.com/reclaim/reclaim/internal/container/hashtable"
)

// Whatever uses the table or the arena keeps the map alive meanwhile, or the collector
// could have it closed. A guard that holds a node needs no such care.
//
// A function here that is given a nil handle borrows one if it needs a guard.

// maxSnapshotBytes is the largest entry that is copied twice in less time than a guard takes.
const maxSnapshotBytes = 256

// checkHandle refuses a bad handle and is a quiescent state, as a guard would be.
func (v MapView[K, V]) checkHandle() {
	v.m.nodes.Retire(v.handle, reclaim.MarkedPtr[entry[K, V]]{})
	runtime.KeepAlive(v.m)
}

// begin starts a call that may open no guard.
func (v MapView[K, V]) begin() {
	v.m.mustBeOpen()
	v.checkHandle()
}

func (m *Map[K, V]) hash(key K) (hash uint64) {
	inline.Part(func() {
		var quick bool
		if hash, quick = m.hasher.Quick(key); !quick {
			hash = m.hasher.Hash(key)
		}
	})
	return
}

// load leaves *value as it is if key is absent.
func (m *Map[K, V]) load(h *reclaim.Handle, key K, value *V) (found bool) {
	inline.Outer(func() {
		m.mustBeOpen()
		at, node, absent := m.table.Glance(m.hash(key))
		if m.snapshot(at, node, key, value) {
			found = true
		} else if runtime.KeepAlive(m); !absent {
			found = m.loadSlowly(h, key, value)
		}
	})
	return
}

func (v MapView[K, V]) loadInto(key K, value *V) bool {
	v.begin()
	return v.m.load(v.handle, key, value)
}

// loadSlowly searches the whole bucket by snapshots, and takes a guard if one of them fails.
func (m *Map[K, V]) loadSlowly(h *reclaim.Handle, key K, value *V) (found bool) {
	hash := m.hash(key)
	if m.snapshots && m.table.Peek(hash, func(spot *reclaim.ConcurrentPtr[entry[K, V]], node reclaim.MarkedPtr[entry[K, V]]) bool {
		var e entry[K, V]
		copied := m.nodes.SnapshotIfCheap(spot, node, &e)
		if found = copied && e.key == key; found {
			*value = e.value
		}
		return found || !copied
	}) || found {
		runtime.KeepAlive(m)
		return found
	}
	return m.loadGuarded(h, hash, key, value)
}

func (m *Map[K, V]) loadGuarded(h *reclaim.Handle, hash uint64, key K, value *V) (found bool) {
	var g reclaim.GuardPtr[entry[K, V]]
	if h == nil {
		g, h = m.nodes.BorrowGuard()
		defer g.ReleaseHandle()
	} else {
		g = m.nodes.Guard(h)
		defer g.Release()
	}
	if _, found = m.On(h).find(g, hash, key); found {
		*value = g.Get().value
	}
	return found
}

// snapshot reports whether the node of a glance has key, and its value is copied to *value.
func (m *Map[K, V]) snapshot(at hashtable.Place[entry[K, V]], node reclaim.MarkedPtr[entry[K, V]], key K, value *V) (found bool) {
	inline.Body(func() {
		if unsafe.Sizeof(entry[K, V]{}) > maxSnapshotBytes || node.IsNil() || !m.snapshots {
			return
		}
		var e entry[K, V]
		if !m.nodes.SnapshotIfCheap(at.Spot, node, &e) {
			return
		}
		if at.KeepAlive(); e.key == key {
			*value, found = e.value, true
		}
	})
	return
}

// find reports whether key is present. If so, g holds its entry.
func (v MapView[K, V]) find(g reclaim.GuardPtr[entry[K, V]], hash uint64, key K) (hashtable.Place[entry[K, V]], bool) {
	at, found := v.m.table.Find(v.handle, g, hash, func(node reclaim.MarkedPtr[entry[K, V]]) bool { return node.Get().key == key })
	runtime.KeepAlive(v.m)
	return at, found
}

// borrow returns an open guard on the entry of key, if there is one.
func (v MapView[K, V]) borrow(key K) (g reclaim.GuardPtr[entry[K, V]], found bool) {
	v.m.mustBeOpen()
	hash := v.m.hash(key)
	g = v.m.nodes.Guard(v.handle)
	defer func() {
		if !found {
			g.Release()
		}
	}()
	_, found = v.find(g, hash, key)
	return g, found
}
