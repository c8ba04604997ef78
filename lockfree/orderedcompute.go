package lockfree

import (
	"errors"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/container/btree"
)

// Compute is [Map.Compute]. f runs again if another call changes key meanwhile, or if a map
// with [WithMaxBytes] has to wait for memory.
func (m *OrderedMap[K, V]) Compute(key K, f func(old V, loaded bool) (V, ComputeOp)) (actual V, ok bool) {
	h := m.domain.Handle()
	defer h.Release()
	ok, err := m.On(h).compute(key, f, &actual)
	must(err)
	return
}

// TryCompute is like Compute, but returns the error of [reclaim.Arena.TryNew].
func (m *OrderedMap[K, V]) TryCompute(key K, f func(old V, loaded bool) (V, ComputeOp)) (actual V, ok bool, err error) {
	h := m.domain.Handle()
	defer h.Release()
	ok, err = m.On(h).compute(key, f, &actual)
	return
}

// CompareAndSwap is [Map.CompareAndSwap].
func (m *OrderedMap[K, V]) CompareAndSwap(key K, old, value V) (swapped bool) {
	swapped, err := m.TryCompareAndSwap(key, old, value)
	must(err)
	return swapped
}

// TryCompareAndSwap is like CompareAndSwap, but returns the error of [reclaim.Arena.TryNew].
func (m *OrderedMap[K, V]) TryCompareAndSwap(key K, old, value V) (swapped bool, err error) {
	h := m.domain.Handle()
	defer h.Release()
	return m.On(h).TryCompareAndSwap(key, old, value)
}

// CompareAndDelete is [Map.CompareAndDelete].
func (m *OrderedMap[K, V]) CompareAndDelete(key K, old V) (deleted bool) {
	deleted, err := m.TryCompareAndDelete(key, old)
	must(err)
	return deleted
}

// TryCompareAndDelete is like CompareAndDelete, but returns the error of [reclaim.Arena.TryNew].
func (m *OrderedMap[K, V]) TryCompareAndDelete(key K, old V) (deleted bool, err error) {
	h := m.domain.Handle()
	defer h.Release()
	return m.On(h).TryCompareAndDelete(key, old)
}

// Compute is [OrderedMap.Compute].
func (v OrderedMapView[K, V]) Compute(key K, f func(old V, loaded bool) (V, ComputeOp)) (actual V, ok bool) {
	ok, err := v.compute(key, f, &actual)
	must(err)
	return
}

// TryCompute is [OrderedMap.TryCompute].
func (v OrderedMapView[K, V]) TryCompute(key K, f func(old V, loaded bool) (V, ComputeOp)) (actual V, ok bool, err error) {
	ok, err = v.compute(key, f, &actual)
	return
}

// CompareAndSwap is [OrderedMap.CompareAndSwap].
func (v OrderedMapView[K, V]) CompareAndSwap(key K, old, value V) (swapped bool) {
	swapped, err := v.TryCompareAndSwap(key, old, value)
	must(err)
	return swapped
}

// TryCompareAndSwap is [OrderedMap.TryCompareAndSwap].
func (v OrderedMapView[K, V]) TryCompareAndSwap(key K, old, value V) (swapped bool, err error) {
	v.m.mustCompare("CompareAndSwap on an OrderedMap")
	err = v.update(key, &value, func(current *V) ComputeOp {
		swapped = current != nil && equal(current, &old)
		return updateIf(swapped)
	})
	return swapped && err == nil, err
}

// CompareAndDelete is [OrderedMap.CompareAndDelete].
func (v OrderedMapView[K, V]) CompareAndDelete(key K, old V) (deleted bool) {
	deleted, err := v.TryCompareAndDelete(key, old)
	must(err)
	return deleted
}

// TryCompareAndDelete is [OrderedMap.TryCompareAndDelete].
func (v OrderedMapView[K, V]) TryCompareAndDelete(key K, old V) (deleted bool, err error) {
	v.m.mustCompare("CompareAndDelete on an OrderedMap")
	err = v.update(key, nil, func(current *V) ComputeOp {
		if deleted = current != nil && equal(current, &old); deleted {
			return DeleteOp
		}
		return CancelOp
	})
	return deleted && err == nil, err
}

func (v OrderedMapView[K, V]) compute(key K, f func(V, bool) (V, ComputeOp), actual *V) (ok bool, err error) {
	err = v.update(key, actual, func(current *V) (op ComputeOp) {
		op, ok = ask(f, current, actual)
		return op
	})
	if ok = ok && err == nil; !ok {
		zero(actual)
	}
	return ok, err
}

// update is that of a MapView. value is nil if decide never asks for an update.
func (v OrderedMapView[K, V]) update(key K, value *V, decide func(current *V) ComputeOp) error {
	for w := (waiter{}); ; {
		v.m.mustBeOpen()
		var a attempt[K, V]
		if value != nil {
			a.fresh, a.refusal = v.m.nodes.TryNew(v.handle)
		}
		a.guard = v.m.nodes.Guard(v.handle)
		done, err := v.try(&a, key, value, decide)
		if done || err != nil && (!errors.Is(err, reclaim.ErrLimit) || !w.wait(v.m.progress)) {
			return err
		}
	}
}

// try is that of a MapView. The attempt's guard holds the entry that decide has seen until the
// tree has compared it, so that no other entry can have its address.
func (v OrderedMapView[K, V]) try(a *attempt[K, V], key K, value *V, decide func(current *V) ComputeOp) (done bool, err error) {
	m, change := v.m, btree.Change[K, entry[K, V]]{Target: btree.Target[K]{Key: key}}
	defer releaseIfOpen(&a.guard)
	defer func() { m.discard(v.handle, a.fresh, false) }()
	var current *V
	if v.find(&change.Target, &a.guard) {
		current, change.Only = &a.guard.Get().value, a.guard.Ptr()
	} else if change.NoReplace = true; !a.fresh.IsNil() && m.spares.keep(a.fresh) {
		a.fresh = reclaim.MarkedPtr[entry[K, V]]{}
		return false, nil
	}
	var g reclaim.GuardPtr[entry[K, V]] // for apply
	switch op := decide(current); {
	case op == CancelOp, op == DeleteOp && current == nil:
		return true, nil
	case op == DeleteOp:
	case current == nil && a.fresh.IsNil():
		return true, a.refusal
	case current == nil:
		g, a.guard = a.guard, g
		change.Entry, a.fresh = a.fresh, change.Entry
	default:
		if change.Entry, a.fresh = a.fresh, change.Entry; change.Entry.IsNil() {
			if change.Entry = m.spares.take(); change.Entry.IsNil() {
				return m.spares == nil, a.refusal
			}
		}
	}
	if !change.Entry.IsNil() {
		m.fill(change.Entry, key, value)
	}
	err = v.apply(&change, g, nil, nil)
	return change.Done || err != nil && current == nil, err
}
