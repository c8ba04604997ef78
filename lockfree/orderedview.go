package lockfree

import (
	"iter"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/container/btree"
)

// OrderedMapView is an [OrderedMap] used through one handle.
type OrderedMapView[K, V any] struct {
	m      *OrderedMap[K, V]
	handle *reclaim.Handle
}

// Load is [OrderedMap.Load].
func (v OrderedMapView[K, V]) Load(key K) (value V, ok bool) {
	ok = v.load(&btree.Target[K]{Key: key}, nil, &value)
	return
}

// Borrow is [OrderedMap.Borrow]. A handle can hold any number of loans.
func (v OrderedMapView[K, V]) Borrow(key K) (loan OrderedLoan[K, V], ok bool) {
	var g reclaim.GuardPtr[entry[K, V]]
	defer func() {
		if !ok {
			releaseIfOpen(&g)
		}
	}()
	if !v.find(&btree.Target[K]{Key: key}, &g) {
		return loan, false
	}
	return OrderedLoan[K, V]{guard: g}, true
}

// Store is [OrderedMap.Store].
func (v OrderedMapView[K, V]) Store(key K, value V) { must(v.TryStore(key, value)) }

// TryStore is [OrderedMap.TryStore].
func (v OrderedMapView[K, V]) TryStore(key K, value V) error {
	_, err := v.swap(key, &value, nil)
	return err
}

// LoadOrStore is [OrderedMap.LoadOrStore].
func (v OrderedMapView[K, V]) LoadOrStore(key K, value V) (actual V, loaded bool) {
	loaded, err := v.loadOrStore(key, &value)
	must(err)
	return value, loaded
}

// TryLoadOrStore is [OrderedMap.TryLoadOrStore].
func (v OrderedMapView[K, V]) TryLoadOrStore(key K, value V) (actual V, loaded bool, err error) {
	loaded, err = v.loadOrStore(key, &value)
	return value, loaded, err
}

// Swap is [OrderedMap.Swap].
func (v OrderedMapView[K, V]) Swap(key K, value V) (previous V, loaded bool) {
	loaded, err := v.swap(key, &value, &previous)
	must(err)
	return
}

// TrySwap is [OrderedMap.TrySwap].
func (v OrderedMapView[K, V]) TrySwap(key K, value V) (previous V, loaded bool, err error) {
	loaded, err = v.swap(key, &value, &previous)
	return
}

// LoadAndDelete is [OrderedMap.LoadAndDelete].
func (v OrderedMapView[K, V]) LoadAndDelete(key K) (value V, loaded bool) {
	loaded, err := v.remove(btree.Target[K]{Key: key}, nil, &value)
	must(err)
	return
}

// TryLoadAndDelete is [OrderedMap.TryLoadAndDelete].
func (v OrderedMapView[K, V]) TryLoadAndDelete(key K) (value V, loaded bool, err error) {
	loaded, err = v.remove(btree.Target[K]{Key: key}, nil, &value)
	return
}

// Delete is [OrderedMap.Delete].
func (v OrderedMapView[K, V]) Delete(key K) {
	_, err := v.remove(btree.Target[K]{Key: key}, nil, nil)
	must(err)
}

// Min is [OrderedMap.Min].
func (v OrderedMapView[K, V]) Min() (key K, value V, ok bool) {
	ok = v.load(&btree.Target[K]{Side: btree.First}, &key, &value)
	return
}

// Max is [OrderedMap.Max].
func (v OrderedMapView[K, V]) Max() (key K, value V, ok bool) {
	ok = v.load(&btree.Target[K]{Side: btree.Last}, &key, &value)
	return
}

// PopMin is [OrderedMap.PopMin].
func (v OrderedMapView[K, V]) PopMin() (key K, value V, ok bool) {
	ok, err := v.remove(btree.Target[K]{Side: btree.First}, &key, &value)
	must(err)
	return
}

// TryPopMin is [OrderedMap.TryPopMin].
func (v OrderedMapView[K, V]) TryPopMin() (key K, value V, ok bool, err error) {
	ok, err = v.remove(btree.Target[K]{Side: btree.First}, &key, &value)
	return
}

// PopMax is [OrderedMap.PopMax].
func (v OrderedMapView[K, V]) PopMax() (key K, value V, ok bool) {
	ok, err := v.remove(btree.Target[K]{Side: btree.Last}, &key, &value)
	must(err)
	return
}

// TryPopMax is [OrderedMap.TryPopMax].
func (v OrderedMapView[K, V]) TryPopMax() (key K, value V, ok bool, err error) {
	ok, err = v.remove(btree.Target[K]{Side: btree.Last}, &key, &value)
	return
}

// Clear is [OrderedMap.Clear].
func (v OrderedMapView[K, V]) Clear() {
	v.m.clearOn(v.handle, func() { v.m.retireEach(v.m.domain, v.handle, v.m.tree.Clear().Next) })
}

// Backward is [OrderedMap.Backward].
func (v OrderedMapView[K, V]) Backward() iter.Seq2[K, V] {
	return v.m.scan(&v, btree.Target[K]{Side: btree.Last}, falling)
}

// All is [OrderedMap.All].
func (v OrderedMapView[K, V]) All() iter.Seq2[K, V] {
	return v.m.scan(&v, btree.Target[K]{Side: btree.First}, rising)
}

// Ascend is [OrderedMap.Ascend].
func (v OrderedMapView[K, V]) Ascend(from K) iter.Seq2[K, V] {
	return v.m.scan(&v, btree.Target[K]{Key: from}, rising)
}

// Descend is [OrderedMap.Descend].
func (v OrderedMapView[K, V]) Descend(from K) iter.Seq2[K, V] {
	return v.m.scan(&v, btree.Target[K]{Key: from}, falling)
}

// Len is [OrderedMap.Len].
func (v OrderedMapView[K, V]) Len() int { return v.m.Len() }

// Close is [OrderedMap.Close].
func (v OrderedMapView[K, V]) Close() { v.m.closeOn(v.handle, v.m.empty) }
