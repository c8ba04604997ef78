package lockfree

import (
	"errors"
	"runtime"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/container/btree"
)

// apply makes a change, and copies the entry that has left to *key and *value, unless nil.
// However it ends, it retires that entry, or discards a new one that was not stored.
func (v OrderedMapView[K, V]) apply(change *btree.Change[K, entry[K, V]], key *K, value *V) error {
	m := v.m
	defer func() {
		switch {
		case !change.Done:
			m.discard(v.handle, change.Entry, false)
		case change.Old.IsNil():
		case m.weight != nil:
			m.retireWeighed(v.handle, change.Old)
		default:
			m.nodes.Retire(v.handle, change.Old)
		}
		runtime.KeepAlive(m)
	}()
	err := m.tree.Apply(v.handle, change)
	if !change.Old.IsNil() {
		change.Old.Get().copyTo(key, value)
	}
	return err
}

// remove waits at a limit for readers to let go of the leaves that earlier calls have retired.
func (v OrderedMapView[K, V]) remove(at btree.Target[K], key *K, value *V) (removed bool, err error) {
	v.m.mustBeOpen()
	change := btree.Change[K, entry[K, V]]{Target: at}
	for w := (atomicx.Waiter{}); ; w.Wait() {
		if err = v.apply(&change, key, value); err == nil || !v.load(&at, nil, nil) {
			return change.Done, nil
		}
		if !errors.Is(err, reclaim.ErrLimit) || w.Rounds() == orderedRounds {
			return false, err
		}
	}
}

// orderedRounds is how often a replacement or a removal waits at a limit. Each attempt
// waits about 10 ms itself, in the arena.
const orderedRounds = 20

// newEntry returns a node for a key that may be new, which must not get one of the spares.
func (v OrderedMapView[K, V]) newEntry() (fresh reclaim.MarkedPtr[entry[K, V]], err error) {
	v.m.mustBeOpen()
	for {
		if fresh, err = v.m.nodes.TryNew(v.handle); err != nil || !v.m.spares.keep(fresh) {
			return fresh, err
		}
	}
}

// loadOrStore leaves in *value what the key has, or zero after an error.
func (v OrderedMapView[K, V]) loadOrStore(key K, value *V) (loaded bool, err error) {
	change := btree.Change[K, entry[K, V]]{Target: btree.Target[K]{Key: key}, NoReplace: true}
	for !v.load(&change.Target, nil, value) {
		if change.Entry, err = v.newEntry(); err == nil {
			v.m.fill(change.Entry, key, value)
			err = v.apply(&change, nil, nil)
		}
		if err != nil {
			zero(value)
		}
		if err != nil || change.Done {
			return false, err
		}
	}
	return true, nil
}

// swap copies the value that it replaces to *previous, unless that is nil.
func (v OrderedMapView[K, V]) swap(key K, value, previous *V) (loaded bool, err error) {
	if v.m.spares != nil {
		if loaded, err = v.replaceAtLimit(key, value, previous); loaded || err != nil {
			return loaded, err
		}
	}
	change := btree.Change[K, entry[K, V]]{Target: btree.Target[K]{Key: key}}
	if change.Entry, err = v.newEntry(); err != nil {
		return false, err
	}
	v.m.fill(change.Entry, key, value)
	err = v.apply(&change, nil, previous)
	return !change.Old.IsNil(), err
}

// replaceAtLimit is swap for as long as the key is present. It may use a spare, and waits
// for readers to let go of what earlier replacements have retired.
func (v OrderedMapView[K, V]) replaceAtLimit(key K, value, previous *V) (replaced bool, err error) {
	change := btree.Change[K, entry[K, V]]{Target: btree.Target[K]{Key: key}, NoInsert: true}
	for w := (atomicx.Waiter{}); v.load(&change.Target, nil, nil); w.Wait() {
		if change.Entry, err = v.m.nodes.TryNew(v.handle); err != nil {
			change.Entry = v.m.spares.take()
		}
		if !change.Entry.IsNil() {
			v.m.fill(change.Entry, key, value)
			err = v.apply(&change, nil, previous)
		}
		if !errors.Is(err, reclaim.ErrLimit) || w.Rounds() == orderedRounds {
			return change.Done, err
		}
	}
	return false, nil
}
