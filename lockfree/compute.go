package lockfree

import "fmt"

// ComputeOp is returned by the function given to [Map.Compute] or [OrderedMap.Compute], and says
// what Compute is to do with the key.
type ComputeOp int

const (
	// CancelOp leaves the key as it is.
	CancelOp ComputeOp = iota
	// UpdateOp stores the value that the function returned.
	UpdateOp
	// DeleteOp removes the key, if it is present.
	DeleteOp
)

// Compute reads and changes the entry for key in one atomic step. It calls f with the key's
// value and whether there is one, and does what the [ComputeOp] that f returns says. It
// returns the value that key has afterwards, and whether it has one.
//
// No lock is held, so f may run more than once. It runs again if another call changes key
// meanwhile, if the map is resized or cleared, or if a map with [WithMaxBytes] has to
// wait for a node. Only the last result of f counts. The values from earlier runs
// are not stored, and so are not passed to the function of [WithRelease].
//
// While f runs, it counts as a reader, as a [Loan] does, and old is not released. f may use
// the map, but if it changes key each time it runs, Compute never ends.
func (m *Map[K, V]) Compute(key K, f func(old V, loaded bool) (V, ComputeOp)) (actual V, ok bool) {
	h := m.domain.Handle()
	defer h.Release()
	ok, err := m.On(h).compute(key, f, &actual)
	must(err)
	return
}

// TryCompute is like Compute, but returns the error of [reclaim.Arena.TryNew].
func (m *Map[K, V]) TryCompute(key K, f func(old V, loaded bool) (V, ComputeOp)) (actual V, ok bool, err error) {
	h := m.domain.Handle()
	defer h.Release()
	ok, err = m.On(h).compute(key, f, &actual)
	return
}

// LoadOrCompute returns the value for key and true, if there is one. Otherwise it calls f,
// stores the value that f returns, and returns that value and false. If f returns true for
// cancel, nothing is stored, and LoadOrCompute returns the zero value and false.
//
// One call runs f at most once, and holds no lock or guard while f runs. Concurrent calls
// for one key do not wait for each other, so each may run its own f. Only one of their
// values is stored, and the other calls return that value and true. Their own values are
// not passed to the function of [WithRelease].
func (m *Map[K, V]) LoadOrCompute(key K, f func() (value V, cancel bool)) (actual V, loaded bool) {
	loaded, err := m.loadOrCompute(key, f, &actual)
	must(err)
	return
}

// TryLoadOrCompute is like LoadOrCompute, but returns the error of [reclaim.Arena.TryNew].
func (m *Map[K, V]) TryLoadOrCompute(key K, f func() (value V, cancel bool)) (actual V, loaded bool, err error) {
	loaded, err = m.loadOrCompute(key, f, &actual)
	return
}

// loadOrCompute holds no handle while f runs, as that would be a reader under package qsbr.
func (m *Map[K, V]) loadOrCompute(key K, f func() (V, bool), actual *V) (loaded bool, err error) {
	if loaded = m.load(nil, key, actual); loaded || !produce(f, actual) {
		return loaded, nil
	}
	h := m.domain.Handle()
	defer h.Release()
	return m.On(h).storeIfAbsent(key, actual)
}

// Compute is [Map.Compute].
func (v MapView[K, V]) Compute(key K, f func(old V, loaded bool) (V, ComputeOp)) (actual V, ok bool) {
	ok, err := v.compute(key, f, &actual)
	must(err)
	return
}

// TryCompute is [Map.TryCompute].
func (v MapView[K, V]) TryCompute(key K, f func(old V, loaded bool) (V, ComputeOp)) (actual V, ok bool, err error) {
	ok, err = v.compute(key, f, &actual)
	return
}

// LoadOrCompute is [Map.LoadOrCompute].
func (v MapView[K, V]) LoadOrCompute(key K, f func() (value V, cancel bool)) (actual V, loaded bool) {
	loaded, err := v.loadOrCompute(key, f, &actual)
	must(err)
	return
}

// TryLoadOrCompute is [Map.TryLoadOrCompute].
func (v MapView[K, V]) TryLoadOrCompute(key K, f func() (value V, cancel bool)) (actual V, loaded bool, err error) {
	loaded, err = v.loadOrCompute(key, f, &actual)
	return
}

func (v MapView[K, V]) loadOrCompute(key K, f func() (V, bool), actual *V) (loaded bool, err error) {
	if loaded = v.loadInto(key, actual); loaded || !produce(f, actual) {
		return loaded, nil
	}
	return v.storeIfAbsent(key, actual)
}

// produce sets *value to the result of f, or to zero if f cancels.
func produce[V any](f func() (V, bool), value *V) (ok bool) {
	var cancel bool
	if *value, cancel = f(); cancel {
		zero(value)
	}
	return !cancel
}

func (v MapView[K, V]) compute(key K, f func(V, bool) (V, ComputeOp), actual *V) (ok bool, err error) {
	err = v.update(v.m.hasher.Hash(key), key, actual, func(current *V) (op ComputeOp) {
		op, ok = ask(f, current, actual)
		return op
	})
	if ok = ok && err == nil; !ok {
		zero(actual)
	}
	return ok, err
}

// ask shows the function of a Compute the current value, or nil. It sets *actual to the value
// that the key has once op is done, and reports whether there is one then.
func ask[V any](f func(V, bool) (V, ComputeOp), current, actual *V) (op ComputeOp, ok bool) {
	if ok = current != nil; ok {
		*actual = *current
	} else {
		zero(actual)
	}
	switch *actual, op = f(*actual, ok); op {
	case CancelOp:
		if ok {
			*actual = *current
		}
	case UpdateOp, DeleteOp:
		ok = op == UpdateOp
	default:
		panic(fmt.Sprintf("lockfree: the function given to Compute returned ComputeOp(%d), which means nothing", op))
	}
	return op, ok
}
