package lockfree

import (
	"math/bits"
	"runtime"
	"unsafe"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/container/hashtable"
)

// Values are passed by pointer here, so that a large one is copied as seldom as can be.

// store is update with a short way for a key that is where a glance puts it.
func (v MapView[K, V]) store(key K, value *V) error {
	m := v.m
	m.mustBeOpen()
	hash := m.hash(key)
	at, old, _ := m.table.Glance(hash)
	fresh, refusal := m.nodes.TryNew(v.handle)
	g := m.nodes.Guard(v.handle)
	if refusal == nil && m.weight == nil && m.replace(g, at, old, fresh, key, value) {
		m.progress.note()
		g.Release()
		return nil
	}
	return v.storeSlowly(attempt[K, V]{fresh: fresh, refusal: refusal, guard: g}, hash, key, value)
}

// replace makes fresh the entry of key, if that is old in the place of a glance, and retires
// old. It runs no finalizer, and so does not weigh.
func (m *Map[K, V]) replace(
	g reclaim.GuardPtr[entry[K, V]], at hashtable.Place[entry[K, V]], old, fresh reclaim.MarkedPtr[entry[K, V]], key K, value *V,
) bool {
	if old.IsNil() || !g.AcquireIfEqual(at.Spot, old) || old.Get().key != key {
		at.KeepAlive()
		return false
	}
	m.fill(fresh, key, value)
	if !at.Replace(old, fresh) {
		return false
	}
	g.RetireDeferred()
	return true
}

// storeSlowly is the rest of a store, which uses the attempt up.
func (v MapView[K, V]) storeSlowly(a attempt[K, V], hash uint64, key K, value *V) error {
	always := func(*V) ComputeOp { return UpdateOp }
	if done, err := v.try(a, hash, key, value, always); done {
		return err
	}
	return v.update(hash, key, value, always)
}

// storeAndRelease is the rest of [Map.Store], whose handle it releases.
func (v MapView[K, V]) storeAndRelease(a attempt[K, V], hash uint64, key K, value *V) {
	defer v.handle.Release()
	must(v.storeSlowly(a, hash, key, value))
}

// loadOrStore leaves in *value what the key has, or zero after an error.
func (v MapView[K, V]) loadOrStore(key K, value *V) (loaded bool, err error) {
	if v.loadInto(key, value) {
		return true, nil
	}
	return v.storeIfAbsent(key, value)
}

func (v MapView[K, V]) storeIfAbsent(key K, value *V) (loaded bool, err error) {
	err = v.update(v.m.hasher.Hash(key), key, value, func(current *V) ComputeOp {
		if loaded = current != nil; loaded {
			*value = *current
		}
		return updateIf(!loaded)
	})
	if err != nil {
		zero(value)
	}
	return loaded, err
}

func (v MapView[K, V]) swap(key K, value, previous *V) (loaded bool, err error) {
	err = v.update(v.m.hasher.Hash(key), key, value, func(current *V) ComputeOp {
		if loaded = current != nil; loaded {
			*previous = *current
		}
		return UpdateOp
	})
	if loaded = loaded && err == nil; !loaded {
		zero(previous)
	}
	return loaded, err
}

// zero clears *p. A large one is cleared as a slice of one, since its zero value would be
// allocated, as would one with a 64-bit atomic in it on 32-bit platforms.
func zero[T any](p *T) {
	if bits.UintSize == 32 || unsafe.Sizeof(*p) > 256 {
		clear(unsafe.Slice(p, 1))
	} else {
		var none T
		*p = none
	}
}

func updateIf(condition bool) ComputeOp {
	if condition {
		return UpdateOp
	}
	return CancelOp
}

// update shows decide the value of key, or nil, and does as it says in one atomic step
// with that look. It asks again whenever it loses a race. *value is read after decide.
func (v MapView[K, V]) update(hash uint64, key K, value *V, decide func(current *V) ComputeOp) error {
	for w := (waiter{}); ; {
		v.m.mustBeOpen()
		var a attempt[K, V]
		a.fresh, a.refusal = v.m.nodes.TryNew(v.handle)
		a.guard = v.m.nodes.Guard(v.handle)
		done, err := v.try(a, hash, key, value, decide)
		if done || err != nil && !w.wait(v.m.progress) {
			return err
		}
	}
}

// An attempt is a new node and an open guard. The node comes first: at a limit, our own
// guard could hold back the garbage that makes room.
type attempt[K, V any] struct {
	fresh   reclaim.MarkedPtr[entry[K, V]]
	refusal error // why there is no node, which counts only if one is needed
	guard   reclaim.GuardPtr[entry[K, V]]
}

// try is update for as long as the attempt lasts, which it uses up. An error that
// does not end the update is worth a wait.
func (v MapView[K, V]) try(a attempt[K, V], hash uint64, key K, value *V, decide func(current *V) ComputeOp) (done bool, err error) {
	m, h, g, fresh := v.m, v.handle, a.guard, a.fresh
	var shared, stored bool
	defer g.Release()
	defer func() {
		if stored {
			m.progress.note()
		} else {
			m.discard(h, fresh, shared)
		}
		runtime.KeepAlive(m)
	}()
	for {
		var current *V
		at, found := v.find(g, hash, key)
		if found {
			current = &g.Get().value
		} else if !fresh.IsNil() && m.spares.keep(fresh) {
			// This comes before decide, which may use a spare each time that it runs.
			fresh = reclaim.MarkedPtr[entry[K, V]]{}
			return false, nil
		}
		switch op := decide(current); {
		case op == CancelOp, op == DeleteOp && !found:
			return true, nil
		case op == DeleteOp:
			if v.removeAt(at, g, hash, nil) {
				return true, nil
			}
		case !found && fresh.IsNil():
			return !m.table.FinishResize(h, g), a.refusal
		case found:
			if fresh.IsNil() {
				if fresh = m.spares.take(); fresh.IsNil() {
					return m.spares == nil, a.refusal
				}
			}
			m.fill(fresh, key, value)
			if stored = at.Replace(g.Ptr(), fresh); stored {
				m.retire(h, g)
				return true, nil
			}
		default:
			m.fill(fresh, key, value)
			shared = true
			err = v.insert(g, hash, fresh, &stored)
			return stored || err != nil && !m.table.FinishResize(h, g), err
		}
	}
}

func (v MapView[K, V]) insert(g reclaim.GuardPtr[entry[K, V]], hash uint64, fresh reclaim.MarkedPtr[entry[K, V]], stored *bool) error {
	if !equalsItself(fresh.Get().key) {
		hash = v.m.hashOf(fresh)
	}
	mine := v.m.nodes.Guard(v.handle)
	defer mine.Release()
	mine.Protect(fresh)
	err := v.m.table.Insert(v.handle, g, hash, fresh, stored)
	if *stored {
		v.m.table.Upkeep(v.handle, g, hash)
	}
	return err
}

// remove removes key, unless *only differs from its value, which it copies to *value.
// Either may be nil.
func (v MapView[K, V]) remove(key K, only, value *V) bool {
	v.m.mustBeOpen()
	hash := v.m.hasher.Hash(key)
	if _, _, absent := v.m.table.Glance(hash); absent {
		v.checkHandle()
		return false
	}
	g := v.m.nodes.Guard(v.handle)
	defer g.Release()
	for {
		at, found := v.find(g, hash, key)
		if !found || only != nil && !equal(&g.Get().value, only) {
			return false
		}
		if v.removeAt(at, g, hash, value) {
			return true
		}
	}
}

// removeAt removes the entry that g holds, if it is still in its place.
func (v MapView[K, V]) removeAt(at hashtable.Place[entry[K, V]], g reclaim.GuardPtr[entry[K, V]], hash uint64, value *V) bool {
	if !at.Remove(v.handle, g.Ptr()) {
		return false
	}
	if value != nil {
		*value = g.Get().value
	}
	v.m.retire(v.handle, g)
	v.m.table.Upkeep(v.handle, g, hash)
	runtime.KeepAlive(v.m)
	return true
}
