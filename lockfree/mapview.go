package lockfree

import (
	"iter"

	"github.com/reclaim/reclaim"
)

// MapView is a [Map] used through one handle.
type MapView[K comparable, V any] struct {
	m      *Map[K, V]
	handle *reclaim.Handle
}

// glance is [table.glance] on the newest table.
func (v MapView[K, V]) glance(hash uint64) (likely *reclaim.ConcurrentPtr[entry[K, V]], absent bool) {
	if likely, absent = v.m.newest().glance(hash); absent {
		// As a guard would, this refuses a bad handle and is a quiescent state.
		v.m.nodes.Retire(v.handle, reclaim.MarkedPtr[entry[K, V]]{})
	}
	return likely, absent
}

// open returns a probe with a guard. Its searches retire nothing, and so run no
// finalizer that could panic.
func (v MapView[K, V]) open() probe[K, V] {
	return probe[K, V]{MapView: v, guard: v.m.nodes.Guard(v.handle)}
}

// Load is [Map.Load].
func (v MapView[K, V]) Load(key K) (value V, ok bool) {
	hash := v.m.hasher.hash(key)
	likely, absent := v.glance(hash)
	if absent {
		return value, false
	}
	g := v.m.nodes.Guard(v.handle)
	if ok = holds(g, likely, hash, key) || v.search(g, hash, key); ok {
		value = g.Get().value
	}
	g.Release()
	return value, ok
}

// holds reports whether slot, which may be nil, has the entry of key. If so, g guards it.
func holds[K comparable, V any](g reclaim.GuardPtr[entry[K, V]], slot *reclaim.ConcurrentPtr[entry[K, V]], hash uint64, key K) bool {
	if slot == nil {
		return false
	}
	node := slot.Load()
	return node.Mark() == fingerprint(hash) && g.AcquireIfEqual(slot, node) && node.Get().key == key
}

// search reports whether key is present. If so, g guards its entry.
func (v MapView[K, V]) search(g reclaim.GuardPtr[entry[K, V]], hash uint64, key K) bool {
	p := probe[K, V]{MapView: v, guard: g}
	return p.find(hash, key) != nil
}

// Borrow is [Map.Borrow]. A handle can hold any number of loans.
func (v MapView[K, V]) Borrow(key K) (loan Loan[K, V], ok bool) {
	hash := v.m.hasher.hash(key)
	likely, absent := v.glance(hash)
	if absent {
		return loan, false
	}
	g := v.m.nodes.Guard(v.handle)
	if !holds(g, likely, hash, key) && !v.search(g, hash, key) {
		g.Release()
		return loan, false
	}
	return Loan[K, V]{guard: g}, true
}

// Store is [Map.Store].
func (v MapView[K, V]) Store(key K, value V) { must(v.TryStore(key, value)) }

// TryStore is [Map.TryStore].
func (v MapView[K, V]) TryStore(key K, value V) error {
	_, err := v.put(v.m.hasher.hash(key), key, &value, true)
	return err
}

// LoadOrStore is [Map.LoadOrStore].
func (v MapView[K, V]) LoadOrStore(key K, value V) (actual V, loaded bool) {
	actual, loaded, err := v.TryLoadOrStore(key, value)
	must(err)
	return actual, loaded
}

// TryLoadOrStore is [Map.TryLoadOrStore].
func (v MapView[K, V]) TryLoadOrStore(key K, value V) (actual V, loaded bool, err error) {
	if actual, loaded = v.Load(key); loaded {
		return actual, true, nil
	}
	if loaded, err = v.put(v.m.hasher.hash(key), key, &value, false); err != nil {
		// The last node may have gone to this very key.
		if actual, loaded = v.Load(key); loaded {
			err = nil
		}
		return actual, loaded, err
	}
	return value, loaded, nil
}

// put adds an entry. If key is present it replaces the entry, or else copies the
// entry's value to *value.
func (v MapView[K, V]) put(hash uint64, key K, value *V, replace bool) (present bool, err error) {
	for done := false; !done; {
		// Allocate first: at a limit, our own guards could hold back the
		// garbage that makes room.
		fresh, err := v.m.nodes.TryNew(v.handle)
		if err != nil {
			return false, err
		}
		n := fresh.Get()
		n.key, n.value = key, *value
		present, done = v.putNode(hash, fresh, value, replace)
	}
	return present, nil
}

// putNode is one attempt of put, which uses fresh up.
func (v MapView[K, V]) putNode(hash uint64, fresh reclaim.MarkedPtr[entry[K, V]], value *V, replace bool) (present, done bool) {
	guard, mine := v.m.nodes.GuardPair(v.handle)
	defer guard.ReleaseWith(mine)
	for p := (&probe[K, V]{MapView: v, guard: guard}); ; {
		switch slot := p.find(hash, fresh.Get().key); {
		case slot == nil:
			mine.Protect(fresh)
			if p.insert(fresh, fingerprint(hash)) {
				p.added(hash)
				return false, true
			}
			if !p.outdated() {
				mine.Retire()
				return false, false
			}
		case !replace:
			*value = guard.Get().value
			v.m.nodes.Retire(v.handle, fresh)
			return true, true
		case slot.CompareAndSwap(guard.Ptr(), fresh.WithMark(fingerprint(hash))):
			guard.Retire()
			return true, true
		}
	}
}

// LoadAndDelete is [Map.LoadAndDelete].
func (v MapView[K, V]) LoadAndDelete(key K) (value V, loaded bool) {
	loaded = v.remove(key, &value)
	return value, loaded
}

// Delete is [Map.Delete].
func (v MapView[K, V]) Delete(key K) { v.remove(key, nil) }

func (v MapView[K, V]) remove(key K, value *V) bool {
	hash := v.m.hasher.hash(key)
	if _, absent := v.glance(hash); absent {
		return false
	}
	p := v.open()
	defer p.guard.Release()
	for {
		slot := p.find(hash, key)
		if slot == nil {
			return false
		}
		if p.vacate(slot, p.guard.Ptr()) {
			v.m.count.add(v.handle, -1)
			if value != nil {
				*value = p.guard.Get().value
			}
			p.guard.Retire()
			return true
		}
	}
}

// All is [Map.All].
func (v MapView[K, V]) All() iter.Seq2[K, V] { return all(v.nextBucket) }

// all goes through the buckets in the order of their hashes. Growth only splits a
// bucket, so where one ends, one begins in every later table.
func all[K comparable, V any](nextBucket func(uint64, []entry[K, V]) ([]entry[K, V], uint64)) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		var entries []entry[K, V]
		seen := map[K]bool{}
		for from := uint64(0); ; clear(seen) {
			entries, from = nextBucket(from, entries[:0])
			for i := range entries {
				if e := &entries[i]; !seen[e.key] {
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

// nextBucket copies the bucket that begins at the given hash. It also returns where
// the next one begins, or 0 after the last.
func (v MapView[K, V]) nextBucket(from uint64, entries []entry[K, V]) ([]entry[K, V], uint64) {
	p := v.open()
	defer p.guard.Release()
	entries = p.copyBucket(from, entries)
	return entries, from + 1<<p.table.shift
}

// Len is [Map.Len].
func (v MapView[K, V]) Len() int { return v.m.Len() }

// Close is [Map.Close].
func (v MapView[K, V]) Close() { v.m.closeOn(v.handle, v.m.retireAll) }
