package bytecache

import (
	"bytes"
	"context"
	"errors"
	"time"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/base/option"
)

// A writer is the handle of a write, which may be swapped for another at each pause.
type writer struct {
	handle *reclaim.Handle
	// borrowed says that the handle is the cache's own, and not that of a view.
	borrowed bool
	ctx      context.Context // which ends a wait for room, or nil
}

func (w *writer) release() {
	if w.handle != nil { // as it is not if the domain was closed during a pause
		w.handle.Release()
	}
}

func (w *writer) cancelled() error {
	if w.ctx == nil {
		return nil
	}
	return w.ctx.Err()
}

// pause calls f, which may take long and uses no guarded node. Under package qsbr a handle
// holds garbage back even then, so one of our own is given up meanwhile.
func (s *store) pause(w *writer, f func()) {
	if !w.borrowed {
		w.handle.Quiesce()
		f()
		return
	}
	defer func() { w.handle = s.domain.Handle() }()
	h := w.handle
	w.handle = nil
	h.Release()
	f()
}

// finish ends a write that has returned.
func (s *store) finish(w *writer) {
	if s.notices.waiting.Load() != 0 {
		s.pause(w, s.notices.deliver)
	}
}

func (s *store) set(w *writer, key, value []byte, ttl time.Duration) error {
	hash := s.hash(key)
	s.table.Prefetch(hash)
	deadline := deadlineAfter(ttl)
	bytes, err := s.bytesFor(w, len(key), len(value), deadline)
	if err == nil {
		s.withinSetBudget(w, int64(bytes), func() { err = s.setNow(w, hash, key, value, deadline) })
	}
	if err != nil {
		s.shardOf(hash).loads.outdate(key) // the caller knows of a newer value all the same
	}
	s.finish(w)
	return err
}

func (s *store) setNow(w *writer, hash uint64, key, value []byte, deadline time.Duration) error {
	for progress := (wait{}); ; {
		bytes := timerBytes(deadline) + len(key) + len(value)
		fresh, err := s.allocate(w, bytes, int64(bytes))
		if err != nil {
			return err
		}
		stored, err := s.copyIn(w.handle, hash, key, value, deadline, fresh)
		if errors.Is(err, reclaim.ErrLimit) { // of the table
			_, err = s.takeTurn(w, &progress, noNode)
		}
		if stored || err != nil {
			return err
		}
	}
}

// copyIn writes a new node and publishes it.
func (s *store) copyIn(h *reclaim.Handle, hash uint64, key, value []byte, deadline time.Duration, fresh node) (stored bool, err error) {
	g := s.nodes.Guard(h)
	defer g.Release()
	s.prefetchEntry(hash)
	copy(s.label(fresh.Get(), key, deadline), value)
	s.shardOf(hash).loads.outdate(key)
	return s.publish(h, g, hash, key, fresh, always, nil)
}

func checkFill(name string, size int, f func([]byte) error) {
	if option.Required(name, f == nil); size < 0 {
		panic(name + ": negative size")
	}
}

// fill is for a caller that has a hold.
func (s *store) fill(w *writer, key []byte, size int, ttl time.Duration, f func([]byte) error) error {
	checkFill("bytecache.Cache.Fill", size, f)
	deadline, keyLen := deadlineAfter(ttl), len(key)
	// f may change the caller's key, but not our copy. A node that the table turns
	// down cannot try again, and f is called once, so then its bytes take a detour.
	var saved []byte
	err := s.withFilled(w, key, size, deadline, f, func(fresh node) {
		g := s.nodes.Guard(w.handle)
		defer g.Release()
		key := s.keyOf(fresh)
		hash := s.hash(key)
		s.shardOf(hash).loads.outdate(key)
		_, _ = s.publish(w.handle, g, hash, key, fresh, always, &saved) // the detour has the same error
	})
	if saved != nil {
		if saved = saved[timerBytes(deadline):]; deadline != never {
			ttl = deadline - deadlineAfter(0)
		}
		return s.set(w, saved[:keyLen], saved[keyLen:], ttl)
	}
	if err != nil {
		s.shardOf(s.hash(key)).loads.outdate(key) // as in set
	}
	s.finish(w)
	return err
}

// withFilled has f write the value of a new node, and unless that fails hands the node over to then.
// The caller has a hold.
func (s *store) withFilled(w *writer, key []byte, size int, deadline time.Duration, f func([]byte) error, then func(fresh node)) error {
	bytes, err := s.bytesFor(w, len(key), size, deadline)
	if err == nil {
		err = s.awaitBudget(w, &s.fills, int64(bytes))
	}
	if err != nil {
		return err
	}
	defer s.end(&s.fills, int64(bytes))
	fresh, err := s.allocate(w, bytes, 0) // the budget has counted it
	if err == nil {
		err = s.callOrFree(w, fresh, s.label(fresh.Get(), key, deadline), f)
	}
	if err == nil {
		then(fresh)
	}
	return err
}

func (s *store) callOrFree(w *writer, fresh node, value []byte, f func([]byte) error) (err error) {
	filled := false
	defer func() {
		if !filled {
			s.nodes.Free(w.handle, fresh)
		}
	}()
	s.domain.KeepOpen(func() { s.pause(w, func() { err = f(value) }) })
	filled = err == nil
	return err
}

type condition bool

const always, ifAbsent condition = false, true

// publish makes fresh the entry of key, or else retires it, after a copy of its bytes to
// *saved unless that is nil. It fails if it loses a race to add the key, and with an error if
// the table is refused memory.
func (s *store) publish(h *reclaim.Handle, g guard, hash uint64, key []byte, fresh node, when condition, saved *[]byte) (stored bool, err error) {
	var old node
	defer func() {
		if !stored && saved != nil {
			*saved = bytes.Clone(s.bytesOf(fresh.Get()))
		}
		s.settle(h, g, hash, old, fresh, stored)
	}()
	for {
		at, found := s.find(h, g, hash, key)
		if found && when == ifAbsent && !s.contentsOf(g.Get()).expired() {
			return false, nil
		}
		if !found {
			err = s.insert(h, g, hash, fresh, &stored)
			return stored, err
		}
		if s.inherit(fresh, g.Get().info.Load()); at.Replace(g.Ptr(), fresh) {
			old = g.Ptr() // and we now have the table's share of it
			return true, nil
		}
	}
}

// publishOver is publish that fails unless the key's entry is old, which may be nil. The caller holds
// old in another guard than g.
func (s *store) publishOver(h *reclaim.Handle, g guard, hash uint64, old, fresh node) (stored bool, err error) {
	defer func() { s.settle(h, g, hash, old, fresh, stored) }()
	if old.IsNil() {
		err = s.insert(h, g, hash, fresh, &stored)
		return stored, err
	}
	s.inherit(fresh, old.Get().info.Load())
	return s.table.ReplaceNode(h, g, hash, old, fresh), nil
}

// inherit gives a new node its stamp, and what info says of the use of its key.
func (s *store) inherit(fresh node, info uint64) {
	fresh.Get().setHistory(s.stampAfter(int64(len(s.nodes.Bytes(fresh)))), info)
}

// insert needs no guard on fresh, since until reorder our share keeps it from being retired.
func (s *store) insert(h *reclaim.Handle, g guard, hash uint64, fresh node, stored *bool) error {
	if s.inherit(fresh, 0); s.reads.takeMiss(h) {
		s.inherit(fresh, afterMiss)
	}
	err := s.table.Insert(h, g, hash, fresh, stored)
	if *stored {
		s.table.Upkeep(h, g, hash)
	}
	return err
}

// settle follows an attempt to put fresh in the place of old, however that has ended.
func (s *store) settle(h *reclaim.Handle, g guard, hash uint64, old, fresh node, stored bool) {
	if !stored {
		s.nodes.Retire(h, fresh)
	} else if dead := s.reorder(hash, old, fresh, int64(bytesAt)+int64(len(s.nodes.Bytes(fresh)))); !dead[1].IsNil() {
		s.retire(h, dead)
	} else if !dead[0].IsNil() {
		s.retireUnder(h, g, dead[0])
	}
}

// delete reports whether it removed an entry that had not expired.
func (s *store) delete(h *reclaim.Handle, key []byte) bool {
	hash := s.hash(key)
	g := s.nodes.Guard(h)
	defer g.Release()
	s.shardOf(hash).loads.outdate(key)
	for {
		at, found := s.find(h, g, hash, key)
		if !found {
			return false
		}
		if at.Remove(h, g.Ptr()) {
			live := !s.contentsOf(g.Get()).expired()
			s.removed(h, g, hash)
			return live
		}
	}
}

// removed follows the removal from the table of the entry that g holds.
func (s *store) removed(h *reclaim.Handle, g guard, hash uint64) {
	if dead := s.reorder(hash, g.Ptr(), node{}, 0)[0]; !dead.IsNil() {
		g.RetireDeferred()
	}
	s.table.Upkeep(h, g, hash)
}
