package bytecache

import (
	"errors"
	"runtime"
	"time"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/base/option"
)

// Update reads and sets the value for key in one atomic step. It calls f with the value in place,
// and with whether there is one. If f returns true, a copy of its result becomes the value. Update
// reports whether it has stored one, and fails as Set does. A key that was present keeps its time of
// expiry, and a new one gets the TTL of [WithTTL]. So this sets a key only if it is absent:
//
//	stored, err := c.Update(key, func(_ []byte, found bool) ([]byte, bool) { return value, !found })
//
// No lock is held, so f runs again if the key changes meanwhile, or if the write has to wait for
// room. Only its last result counts. It counts as a reader, as with View: it must not change key or old, or
// keep old, but may return that or a part of it. If it sets key each time it runs, Update never ends.
func (c *Cache) Update(key []byte, f func(old []byte, found bool) (value []byte, store bool)) (stored bool, err error) {
	return c.update(key, updating{f: f, ttl: c.ttl, keepsDeadline: true})
}

// UpdateWithTTL is like Update, but the value that it stores expires after ttl in any case.
func (c *Cache) UpdateWithTTL(key []byte, ttl time.Duration, f func(old []byte, found bool) (value []byte, store bool)) (stored bool, err error) {
	return c.update(key, updating{f: f, ttl: ttl})
}

// Touch makes the entry for key expire after ttl from now, as with [Cache.SetWithTTL]. It reports
// false, and changes nothing, if key has no value. It copies the entry, and so reports false too if a
// Set would fail.
func (c *Cache) Touch(key []byte, ttl time.Duration) bool {
	touched, _ := c.UpdateWithTTL(key, ttl, sameValue)
	return touched
}

func sameValue(old []byte, found bool) ([]byte, bool) { return old, found }

// Update is [Cache.Update].
func (v CacheView) Update(key []byte, f func(old []byte, found bool) (value []byte, store bool)) (stored bool, err error) {
	defer runtime.KeepAlive(v.cache)
	return v.cache.open().update(&writer{handle: v.handle}, key, updating{f: f, ttl: v.cache.ttl, keepsDeadline: true})
}

// UpdateWithTTL is [Cache.UpdateWithTTL].
func (v CacheView) UpdateWithTTL(key []byte, ttl time.Duration, f func(old []byte, found bool) (value []byte, store bool)) (stored bool, err error) {
	defer runtime.KeepAlive(v.cache)
	return v.cache.open().update(&writer{handle: v.handle}, key, updating{f: f, ttl: ttl})
}

// Touch is [Cache.Touch].
func (v CacheView) Touch(key []byte, ttl time.Duration) bool {
	touched, _ := v.UpdateWithTTL(key, ttl, sameValue)
	return touched
}

func (c *Cache) update(key []byte, u updating) (stored bool, err error) {
	w := writer{handle: c.handle(), borrowed: true}
	defer w.release()
	stored, err = c.store.update(&w, key, u)
	runtime.KeepAlive(c)
	return stored, err
}

// An updating is the state of one Update.
type updating struct {
	f             func([]byte, bool) ([]byte, bool)
	ttl           time.Duration
	keepsDeadline bool

	// bytes is what the last result of f needs, and fresh is nil or a node of that size.
	bytes int
	fresh node
}

// The outcomes of one try.
type updateStep uint8

const (
	declined updateStep = iota
	updated
	lostRace
	needsNode
	needsTable
)

// update evicts after its write, since it could otherwise evict the very entry that it reads.
func (s *store) update(w *writer, key []byte, u updating) (stored bool, err error) {
	option.Required("bytecache.Cache.Update", u.f == nil)
	hash, step := s.hash(key), lostRace
	defer func() {
		if !u.fresh.IsNil() {
			s.nodes.Free(w.handle, u.fresh)
		}
	}()
	for progress := (wait{}); err == nil && step != declined && step != updated; {
		switch step, err = s.tryUpdate(w, hash, key, &u); step {
		case needsNode:
			u.fresh, err = s.awaitNode(w, u.bytes)
		case needsTable:
			_, err = s.takeTurn(w, &progress, noNode)
		case updated:
			s.makeRoom(w.handle, int64(u.bytes), 0)
		case declined, lostRace:
		}
	}
	s.finish(w)
	return step == updated, err
}

// tryUpdate does not wait for room, since its own guards could be in the way.
func (s *store) tryUpdate(w *writer, hash uint64, key []byte, u *updating) (_ updateStep, err error) {
	h := w.handle
	reader, g := s.nodes.GuardPair(h)
	defer reader.ReleaseWith(g)
	var old node
	var value []byte
	var c contents
	_, found := s.find(h, reader, hash, key)
	if found {
		old, c = reader.Ptr(), s.contentsOf(reader.Get())
		if found = !c.expired(); found {
			value = c.value()
		}
	}
	value, wanted := u.f(value, found)
	if !wanted {
		return declined, nil
	}
	if s.hash(key) != hash {
		panic("bytecache.Cache.Update: the function has changed the key")
	}
	if found && c.expired() {
		return lostRace, nil
	}
	s.shardOf(hash).loads.outdate(key)
	deadline := deadlineAfter(u.ttl)
	if found && u.keepsDeadline {
		deadline = c.deadline()
	}
	if err = s.resupply(w, u, len(key), len(value), deadline); errors.Is(err, reclaim.ErrLimit) {
		return needsNode, nil
	} else if err != nil {
		return declined, err
	}
	fresh := u.fresh
	u.fresh = node{}
	copy(s.label(fresh.Get(), key, deadline), value)
	switch stored, err := s.publishOver(h, g, hash, old, fresh); {
	case stored:
		return updated, nil
	case errors.Is(err, reclaim.ErrLimit):
		return needsTable, nil
	default:
		return lostRace, err
	}
}

// resupply makes u.fresh a node for an entry, unless it is one already.
func (s *store) resupply(w *writer, u *updating, keyLen, valueLen int, deadline time.Duration) error {
	bytes, err := s.bytesFor(w, keyLen, valueLen, deadline)
	if err != nil || !u.fresh.IsNil() && u.bytes == bytes {
		return err
	}
	if unfit := u.fresh; !unfit.IsNil() {
		u.fresh = node{}
		s.nodes.Free(w.handle, unfit)
	}
	u.bytes = bytes
	u.fresh, err = s.nodes.TryNew(w.handle, 0, bytes)
	return err
}
