package lockfree

import (
	"errors"
	"runtime"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/container/btree"
)

// apply makes a change, and copies the entry that has left to *key and *value, unless nil.
// However it ends, it retires that entry, or discards a new one that was not stored. It
// releases g, the guard under which the new entry was filled, unless that is zero.
func (v OrderedMapView[K, V]) apply(change *btree.Change[K, entry[K, V]], g reclaim.GuardPtr[entry[K, V]], key *K, value *V) error {
	m := v.m
	defer releaseIfOpen(&g)
	defer func() {
		if !change.Entry.IsNil() && g == (reclaim.GuardPtr[entry[K, V]]{}) {
			g = m.nodes.Guard(v.handle)
		}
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
	err := m.tree.Apply(v.handle, change, m.nodes, &g)
	if change.Done {
		m.progress.note()
	}
	if !change.Old.IsNil() {
		change.Old.Get().copyTo(key, value)
	}
	return err
}

// remove waits at a limit for readers to let go of the leaves that earlier calls have retired.
func (v OrderedMapView[K, V]) remove(at btree.Target[K], key *K, value *V) (removed bool, err error) {
	v.m.mustBeOpen()
	change := btree.Change[K, entry[K, V]]{Target: at}
	for w := (waiter{}); ; {
		if err = v.apply(&change, reclaim.GuardPtr[entry[K, V]]{}, key, value); err == nil || !v.load(&at, nil, nil) {
			return change.Done, nil
		}
		if !errors.Is(err, reclaim.ErrLimit) || !w.wait(v.m.progress) {
			return false, err
		}
	}
}

// insert is apply for a key that may be new, which must not get one of the spares.
func (v OrderedMapView[K, V]) insert(change *btree.Change[K, entry[K, V]], value, previous *V) (err error) {
	v.m.mustBeOpen()
	for {
		if change.Entry, err = v.m.nodes.TryNew(v.handle); err != nil {
			return err
		}
		g := v.m.nodes.Guard(v.handle)
		if !v.m.spares.keep(change.Entry) {
			v.m.fill(change.Entry, change.Key, value)
			return v.apply(change, g, nil, previous)
		}
		g.Release()
	}
}

// loadOrStore leaves in *value what the key has, or zero after an error.
func (v OrderedMapView[K, V]) loadOrStore(key K, value *V) (loaded bool, err error) {
	change := btree.Change[K, entry[K, V]]{Target: btree.Target[K]{Key: key}, NoReplace: true}
	for !v.load(&change.Target, nil, value) {
		if err = v.insert(&change, value, nil); err != nil {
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
	err = v.insert(&change, value, previous)
	return !change.Old.IsNil(), err
}

// replaceAtLimit is swap for as long as the key is present. It may use a spare, and waits
// for readers to let go of what earlier replacements have retired.
func (v OrderedMapView[K, V]) replaceAtLimit(key K, value, previous *V) (replaced bool, err error) {
	change := btree.Change[K, entry[K, V]]{Target: btree.Target[K]{Key: key}, NoInsert: true}
	for w := (waiter{}); v.load(&change.Target, nil, nil); {
		if change.Entry, err = v.m.nodes.TryNew(v.handle); err != nil {
			change.Entry = v.m.spares.take()
		}
		if !change.Entry.IsNil() {
			g := v.m.nodes.Guard(v.handle)
			v.m.fill(change.Entry, key, value)
			err = v.apply(&change, g, nil, previous)
		}
		if !errors.Is(err, reclaim.ErrLimit) || !w.wait(v.m.progress) {
			return change.Done, err
		}
	}
	return false, nil
}
