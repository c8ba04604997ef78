package bytecache

import (
	"iter"
	"runtime"
	"time"

	"github.com/reclaim/reclaim"
)

// CacheView is a [Cache] used through the caller's handle, which saves borrowing a handle
// for each call. Like the handle, a view belongs to one goroutine at a time, and its loans
// all use that handle. While the handle has a region or a loan open, it counts as a reader,
// and can hold back the memory that the view's own writes need: see [ErrStalled]. It has
// no GetOrLoad or BorrowOrFill, since a handle that sleeps can hold garbage back.
type CacheView struct {
	cache  *Cache
	handle *reclaim.Handle
}

// Get is [Cache.Get].
func (v CacheView) Get(dst, key []byte) ([]byte, bool) {
	ok := v.View(key, func(value []byte) { dst = append(dst, value...) })
	return dst, ok
}

// View is [Cache.View].
func (v CacheView) View(key []byte, f func(value []byte)) bool {
	s := v.cache.open()
	g := s.nodes.Guard(v.handle)
	defer g.Release()
	value, ok := s.lookUp(v.handle, g, s.hash(key), key)
	if runtime.KeepAlive(v.cache); ok {
		f(value)
	}
	return ok
}

// Borrow is [Cache.Borrow].
func (v CacheView) Borrow(key []byte) (loan Loan, ok bool) {
	s := v.cache.open()
	g := s.nodes.Guard(v.handle)
	defer func() {
		if !ok {
			g.Release()
		}
	}()
	if _, ok = s.lookUp(v.handle, g, s.hash(key), key); ok {
		loan = Loan{guard: g, nodes: s.nodes}
	}
	runtime.KeepAlive(v.cache)
	return loan, ok
}

// Has is [Cache.Has].
func (v CacheView) Has(key []byte) bool {
	_, ok := v.TTL(key)
	return ok
}

// TTL is [Cache.TTL].
func (v CacheView) TTL(key []byte) (time.Duration, bool) {
	s := v.cache.open()
	g := s.nodes.Guard(v.handle)
	defer g.Release()
	defer runtime.KeepAlive(v.cache)
	return s.peek(v.handle, g, s.hash(key), key)
}

// Set is [Cache.Set].
func (v CacheView) Set(key, value []byte) error { return v.SetWithTTL(key, value, v.cache.ttl) }

// SetWithTTL is [Cache.SetWithTTL].
func (v CacheView) SetWithTTL(key, value []byte, ttl time.Duration) error {
	defer runtime.KeepAlive(v.cache)
	return v.cache.open().set(&writer{handle: v.handle}, key, value, ttl)
}

// Fill is [Cache.Fill].
func (v CacheView) Fill(key []byte, size int, f func(value []byte) error) error {
	return v.FillWithTTL(key, size, v.cache.ttl, f)
}

// FillWithTTL is [Cache.FillWithTTL].
func (v CacheView) FillWithTTL(key []byte, size int, ttl time.Duration, f func(value []byte) error) error {
	s := v.cache.mustHold()
	defer v.cache.dropHold()
	return s.fill(&writer{handle: v.handle}, key, size, ttl, f)
}

// Delete is [Cache.Delete].
func (v CacheView) Delete(key []byte) bool {
	defer runtime.KeepAlive(v.cache)
	return v.cache.open().delete(v.handle, key)
}

// DeleteExpired is [Cache.DeleteExpired].
func (v CacheView) DeleteExpired() int {
	defer runtime.KeepAlive(v.cache)
	return v.cache.open().deleteExpired(&writer{handle: v.handle})
}

// Clear is [Cache.Clear].
func (v CacheView) Clear() {
	s := v.cache.mustHold()
	defer v.cache.dropHold()
	s.clear(v.handle)
}

// All is [Cache.All].
func (v CacheView) All() iter.Seq2[[]byte, []byte] {
	return func(yield func(key, value []byte) bool) {
		v.Entries()(func(e Entry) bool { return yield(e.Key, e.Value) })
	}
}

// Entries is [Cache.Entries].
func (v CacheView) Entries() iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		v.cache.open().checkHandle(v.handle)
		v.cache.each(v.handle, yield)
	}
}

// Len is [Cache.Len].
func (v CacheView) Len() int { return v.cache.Len() }

// MaxEntryBytes is [Cache.MaxEntryBytes].
func (v CacheView) MaxEntryBytes() int { return v.cache.MaxEntryBytes() }

// Stats is [Cache.Stats].
func (v CacheView) Stats() Stats { return v.cache.Stats() }

// Close is [Cache.Close].
func (v CacheView) Close() {
	c := v.cache
	if !c.hold() {
		return
	}
	defer c.dropHold()
	if c.store.checkHandle(v.handle); !c.closed.Swap(true) {
		c.cleanup.Stop()
		c.store.close(v.handle)
	}
}
