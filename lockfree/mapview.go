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

// Load is [Map.Load].
func (v MapView[K, V]) Load(key K) (value V, ok bool) {
	ok = v.loadInto(key, &value)
	return
}

// LoadMany is [Map.LoadMany].
func (v MapView[K, V]) LoadMany(keys []K, values []V, found []bool) int {
	v.begin()
	return v.m.loadMany(v.handle, keys, values, found)
}

// Prefetch is [Map.Prefetch].
func (v MapView[K, V]) Prefetch(keys []K) {
	v.begin()
	v.m.Prefetch(keys)
}

// Borrow is [Map.Borrow]. A handle can hold any number of loans.
func (v MapView[K, V]) Borrow(key K) (loan Loan[K, V], ok bool) {
	if g, ok := v.borrow(key); ok {
		return Loan[K, V]{guard: g}, true
	}
	return loan, false
}

// Store is [Map.Store].
func (v MapView[K, V]) Store(key K, value V) { must(v.store(key, &value)) }

// TryStore is [Map.TryStore].
func (v MapView[K, V]) TryStore(key K, value V) error { return v.store(key, &value) }

// LoadOrStore is [Map.LoadOrStore].
func (v MapView[K, V]) LoadOrStore(key K, value V) (actual V, loaded bool) {
	loaded, err := v.loadOrStore(key, &value)
	must(err)
	return value, loaded
}

// TryLoadOrStore is [Map.TryLoadOrStore].
func (v MapView[K, V]) TryLoadOrStore(key K, value V) (actual V, loaded bool, err error) {
	loaded, err = v.loadOrStore(key, &value)
	return value, loaded, err
}

// Swap is [Map.Swap].
func (v MapView[K, V]) Swap(key K, value V) (previous V, loaded bool) {
	loaded, err := v.swap(key, &value, &previous)
	must(err)
	return
}

// TrySwap is [Map.TrySwap].
func (v MapView[K, V]) TrySwap(key K, value V) (previous V, loaded bool, err error) {
	loaded, err = v.swap(key, &value, &previous)
	return
}

// CompareAndSwap is [Map.CompareAndSwap].
func (v MapView[K, V]) CompareAndSwap(key K, old, value V) (swapped bool) {
	swapped, err := v.TryCompareAndSwap(key, old, value)
	must(err)
	return swapped
}

// TryCompareAndSwap is [Map.TryCompareAndSwap].
func (v MapView[K, V]) TryCompareAndSwap(key K, old, value V) (swapped bool, err error) {
	v.m.mustCompare("CompareAndSwap on a Map")
	err = v.update(v.m.hasher.Hash(key), key, &value, func(current *V) ComputeOp {
		swapped = current != nil && equal(current, &old)
		return updateIf(swapped)
	})
	return swapped && err == nil, err
}

// CompareAndDelete is [Map.CompareAndDelete].
func (v MapView[K, V]) CompareAndDelete(key K, old V) (deleted bool) {
	v.m.mustCompare("CompareAndDelete on a Map")
	return v.remove(key, &old, nil)
}

// LoadAndDelete is [Map.LoadAndDelete].
func (v MapView[K, V]) LoadAndDelete(key K) (value V, loaded bool) {
	loaded = v.remove(key, nil, &value)
	return
}

// Delete is [Map.Delete].
func (v MapView[K, V]) Delete(key K) { v.remove(key, nil, nil) }

// Clear is [Map.Clear].
func (v MapView[K, V]) Clear() {
	v.m.clearOn(v.handle, func() { v.m.retireDetached(v.m.domain, v.handle, v.m.table.Clear()) })
}

// All is [Map.All].
func (v MapView[K, V]) All() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		v.begin()
		v.m.each(v.handle, yield)
	}
}

// Range is [Map.Range].
func (v MapView[K, V]) Range(f func(key K, value V) bool) { v.All()(f) }

// Len is [Map.Len].
func (v MapView[K, V]) Len() int { return v.m.Len() }

// Close is [Map.Close].
func (v MapView[K, V]) Close() { v.m.closeOn(v.handle, v.m.retireAll) }
