package lockfree

import (
	"fmt"
	"iter"
	"runtime"
	"unsafe"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/base/option"
	"github.com/reclaim/reclaim/internal/container/hashtable"
)

// Map is a hash map that grows and shrinks a few buckets at a time, and never stops its
// users. It has all the methods of [sync.Map], which mean the same. Its keys behave as in
// Go's own map: 0 equals -0, each NaN is a new key, and a key that is not hashable
// causes a panic.
//
// A stored value never changes: Store replaces its node. So a value can be read
// in place, with [Map.Borrow]. A node holds the key and the value alone, and a flag under
// [WithRelease]. The table takes 16 to 32 bytes for each entry of a growing map and up to
// 64 of a shrinking one, and half as much again just after a resize. It counts in
// [reclaim.Stats.ReservedBytes], is never scanned, and is off the heap if the nodes are.
// Off the heap, the pages of a closed map go back at once, and their addresses after the next run
// of the garbage collector.
type Map[K comparable, V any] struct {
	base[entry[K, V], *reclaim.Arena[entry[K, V]]]
	entries[K, V]
}

// NewMap returns an empty map in d.
func NewMap[K comparable, V any](d *reclaim.Domain, opts ...Option) *Map[K, V] {
	const name = "lockfree.NewMap"
	c := option.Apply(name, config{}, opts)
	// A release function may take away what a key points to, under the comparison of a copy.
	c.snapshots = c.release == nil && unsafe.Sizeof(entry[K, V]{}) <= maxSnapshotBytes
	e := &entries[K, V]{hasher: hashtable.NewHasher[K](), values: newValues[K, V](name, d, c)}
	charge := e.arena.Charge
	if c.maxBytes != 0 {
		must(charge(0)) // so that the first slab leaves room for a table
	} else if len(c.arena) > 0 {
		e.tableAccount = reclaim.NewArena[byte](d)
		charge = e.tableAccount.Charge
	}
	e.table = hashtable.New(hashtable.Config[entry[K, V]]{
		Guard: e.arena.Guard, Charge: charge, OffHeap: e.arena.OffHeap(), Limited: c.maxBytes != 0,
		Hash: e.hashOf, SameKey: sameKey[K, V], MaxBuckets: c.maxBuckets, Capacity: c.capacity, Closed: useAfterClose,
	})
	m := &Map[K, V]{entries: *e}
	m.unlimited = len(c.arena) == 0 && e.weight == nil
	m.start(d, e.arena, func(h *reclaim.Handle) {
		defer e.arena.Close()
		e.retireAll(d, h)
	})
	if err := e.table.Reserve(); err != nil {
		m.Close()
		panic(fmt.Errorf("%s: no memory for WithCapacity(%d): %w", name, c.capacity, err))
	}
	return m
}

// Load returns the value for key, and whether there is one. If a key and its value take at most
// 256 bytes and the map has no [WithRelease], Load copies them by [reclaim.Arena.Snapshot], and as
// a rule needs no handle and writes nothing.
//
//go:noinline
func (m *Map[K, V]) Load(key K) (value V, ok bool) {
	ok = m.load(nil, key, &value)
	return
}

// LoadMany is Load for each of keys, into values and found at the same index. It returns how many
// were found, and panics unless the three slices have one length. The loads are not one atomic
// step. In a map that is larger than the processor's caches it is much faster than a loop, since
// it waits for the memory of many keys at once.
func (m *Map[K, V]) LoadMany(keys []K, values []V, found []bool) int {
	return m.loadMany(nil, keys, values, found)
}

// Prefetch asks for the memory of some keys, all at once, so that the calls for them which follow
// wait less. It changes nothing, and pays only in a map that is larger than the processor's caches.
func (m *Map[K, V]) Prefetch(keys []K) { m.prefetch(keys) }

// Store sets the value for key.
func (m *Map[K, V]) Store(key K, value V) {
	if !m.unlimited {
		must(m.tryStore(key, &value))
		return
	}
	m.mustBeOpen()
	hash := m.hash(key)
	at, old, _ := m.table.Glance(hash)
	// With no limit the guard may come first, and nothing can panic before its release.
	g, h := m.nodes.BorrowGuard()
	fresh, refusal := m.nodes.TryNew(h)
	// This is replace for as long as it needs no call.
	if n := old.WithMark(0); refusal == nil && !n.IsNil() && g.AcquireIfCheap(at.Spot, old) {
		if n.Get().key == key {
			m.fill(fresh, key, &value)
			if at.Replace(old, fresh) {
				g.RetireDeferred()
				g.ReleaseHandle()
				return
			}
		}
	}
	if refusal == nil && m.replace(g, at, old, fresh, key, &value) {
		g.ReleaseHandle()
		return
	}
	m.On(h).storeAndRelease(attempt[K, V]{fresh: fresh, refusal: refusal, guard: g}, hash, key, &value)
}

// TryStore is like Store, but returns the error of [reclaim.Arena.TryNew]. It needs
// a node even to replace a value; see [WithMaxBytes].
func (m *Map[K, V]) TryStore(key K, value V) error { return m.tryStore(key, &value) }

func (m *Map[K, V]) tryStore(key K, value *V) error {
	h := m.domain.Handle()
	defer h.Release()
	return m.On(h).store(key, value)
}

// LoadOrStore returns the value for key and true, if there is one. Otherwise it
// stores value, and returns it and false.
func (m *Map[K, V]) LoadOrStore(key K, value V) (actual V, loaded bool) {
	h := m.domain.Handle()
	defer h.Release()
	loaded, err := m.On(h).loadOrStore(key, &value)
	must(err)
	return value, loaded
}

// TryLoadOrStore is like LoadOrStore, but returns the error of
// [reclaim.Arena.TryNew].
func (m *Map[K, V]) TryLoadOrStore(key K, value V) (actual V, loaded bool, err error) {
	h := m.domain.Handle()
	defer h.Release()
	loaded, err = m.On(h).loadOrStore(key, &value)
	return value, loaded, err
}

// Swap sets the value for key, and returns the previous one and whether there was one.
func (m *Map[K, V]) Swap(key K, value V) (previous V, loaded bool) {
	h := m.domain.Handle()
	defer h.Release()
	loaded, err := m.On(h).swap(key, &value, &previous)
	must(err)
	return
}

// TrySwap is like Swap, but returns the error of [reclaim.Arena.TryNew].
func (m *Map[K, V]) TrySwap(key K, value V) (previous V, loaded bool, err error) {
	h := m.domain.Handle()
	defer h.Release()
	loaded, err = m.On(h).swap(key, &value, &previous)
	return
}

// CompareAndSwap sets the value for key if the key has a value that equals old, and reports
// whether it did. It panics if V is not a comparable type, or if comparing the two values
// with == panics, as it can for interface values.
func (m *Map[K, V]) CompareAndSwap(key K, old, value V) (swapped bool) {
	swapped, err := m.TryCompareAndSwap(key, old, value)
	must(err)
	return swapped
}

// TryCompareAndSwap is like CompareAndSwap, but returns the error of
// [reclaim.Arena.TryNew].
func (m *Map[K, V]) TryCompareAndSwap(key K, old, value V) (swapped bool, err error) {
	h := m.domain.Handle()
	defer h.Release()
	return m.On(h).TryCompareAndSwap(key, old, value)
}

// CompareAndDelete removes key if its value equals old, and reports whether it did. It
// panics as CompareAndSwap does.
func (m *Map[K, V]) CompareAndDelete(key K, old V) (deleted bool) {
	h := m.domain.Handle()
	defer h.Release()
	return m.On(h).CompareAndDelete(key, old)
}

// LoadAndDelete removes key, and returns its value and whether there was one.
func (m *Map[K, V]) LoadAndDelete(key K) (value V, loaded bool) {
	h := m.domain.Handle()
	defer h.Release()
	loaded = m.On(h).remove(key, nil, &value)
	return
}

// Delete removes key.
func (m *Map[K, V]) Delete(key K) {
	h := m.domain.Handle()
	defer h.Release()
	m.On(h).Delete(key)
}

// Clear removes all entries, in one atomic step. It then retires them, which takes time
// in proportion to their number.
func (m *Map[K, V]) Clear() {
	h := m.domain.Handle()
	defer h.Release()
	m.On(h).Clear()
}

// Borrow is like Load, but lends the value in place rather than copy it. If ok is
// true the caller must release the loan. Each loan from this method holds a
// handle; to hold many, use a view.
func (m *Map[K, V]) Borrow(key K) (loan Loan[K, V], ok bool) {
	h := m.domain.Handle()
	defer func() {
		if !ok {
			h.Release()
		}
	}()
	if loan, ok = m.On(h).Borrow(key); ok {
		loan.handle = h
	}
	return loan, ok
}

// All yields the entries in an order that differs from loop to loop. A key that is present throughout
// is yielded once, with a value that it had meanwhile; one that is added or
// removed, at most once. The loop holds nothing while its body runs, and the body
// may use the map.
func (m *Map[K, V]) All() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) { m.each(nil, yield) }
}

// Range calls f for the entries that [Map.All] yields, until f returns false.
func (m *Map[K, V]) Range(f func(key K, value V) bool) { m.All()(f) }

// Len returns the number of entries. It is exact when no update is running.
func (m *Map[K, V]) Len() int {
	m.mustBeOpen()
	n := m.table.Len()
	runtime.KeepAlive(m)
	return n
}

// Close retires all nodes and ends the use of the map. Other calls may overlap it, and
// loans stay valid until they are released.
func (m *Map[K, V]) Close() { m.closeWith(m.retireAll) }

// On returns a view of m that uses h, a handle of the map's domain.
func (m *Map[K, V]) On(h *reclaim.Handle) MapView[K, V] { return MapView[K, V]{m, h} }

func (m *Map[K, V]) retireAll(h *reclaim.Handle) { m.entries.retireAll(m.domain, h) }
