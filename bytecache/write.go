package bytecache

import (
	"bytes"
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
}

func (w *writer) release() { w.handle.Release() }

// pause calls f, which may take long and uses no guarded node. Under package qsbr a handle
// holds garbage back even then, so one of our own is given up meanwhile.
func (s *store) pause(w *writer, f func()) {
	if !w.borrowed {
		w.handle.Quiesce()
		f()
		return
	}
	defer func() { w.handle = s.domain.Handle() }()
	w.release()
	f()
}

func (s *store) set(w *writer, key, value []byte, ttl time.Duration) error {
	deadline, hash := deadlineAfter(ttl), s.hash(key)
	for progress := (wait{}); ; {
		s.table.Prefetch(hash)
		fresh, err := s.allocate(w, len(key), len(value), deadline)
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
	copy(s.label(fresh.Get(), key, deadline), value)
	return s.publish(h, g, hash, key, fresh, nil)
}

// fill is for a caller that has a hold.
func (s *store) fill(w *writer, key []byte, size int, ttl time.Duration, f func([]byte) error) error {
	if option.Required("bytecache.Cache.Fill", f == nil); size < 0 {
		panic("bytecache.Cache.Fill: negative size")
	}
	deadline := deadlineAfter(ttl)
	fresh, err := s.allocate(w, len(key), size, deadline)
	if err != nil {
		return err
	}
	value := s.label(fresh.Get(), key, deadline)
	if err := s.callOrFree(w, fresh, value, f); err != nil {
		return err
	}
	// f may have changed the caller's key, but not our copy. A node that the table turns
	// down cannot try again, and f is called once, so then its bytes take a detour.
	var saved []byte
	key = s.keyOf(fresh)
	if s.publishFilled(w.handle, key, fresh, &saved) {
		return nil
	}
	if deadline != never {
		ttl = deadline - deadlineAfter(0)
	}
	return s.set(w, saved[:len(key)], saved[len(key):][:size], ttl)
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

func (s *store) publishFilled(h *reclaim.Handle, key []byte, fresh node, saved *[]byte) bool {
	g := s.nodes.Guard(h)
	defer g.Release()
	stored, _ := s.publish(h, g, s.hash(key), key, fresh, saved)
	return stored
}

// publish makes fresh the entry of key, or else retires it, after a copy of its bytes to
// *saved unless that is nil. It fails if it loses a race to add the key, and with an error if
// the table is refused memory. Until reorder, our share of fresh keeps it from being retired.
func (s *store) publish(h *reclaim.Handle, g guard, hash uint64, key []byte, fresh node, saved *[]byte) (stored bool, err error) {
	var old node
	defer func() {
		if stored {
			if dead := s.reorder(hash, old, fresh); !dead[1].IsNil() {
				s.retire(h, dead)
			} else if !dead[0].IsNil() {
				s.retireUnder(h, g, dead[0])
			}
			return
		}
		if saved != nil {
			*saved = bytes.Clone(s.nodes.Bytes(fresh))
		}
		s.nodes.Retire(h, fresh)
	}()
	for {
		at, found := s.find(h, g, hash, key)
		if !found {
			break
		}
		fresh.Get().setHits(g.Get().info.Load() & maxHits)
		if at.Replace(g.Ptr(), fresh) {
			old = g.Ptr() // and we now have the table's share of it
			return true, nil
		}
	}
	if err = s.table.Insert(h, g, hash, fresh, &stored); stored {
		s.table.Upkeep(h, hash)
	}
	return stored, err
}

// delete reports whether it removed an entry that had not expired.
func (s *store) delete(h *reclaim.Handle, key []byte) bool {
	hash := s.hash(key)
	g := s.nodes.Guard(h)
	defer g.Release()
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
	if dead := s.reorder(hash, g.Ptr(), node{})[0]; !dead.IsNil() {
		g.RetireDeferred()
	}
	s.table.Upkeep(h, hash)
}
