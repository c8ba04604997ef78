package bytecache

import (
	"iter"
	"os"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/base/option"
	"github.com/reclaim/reclaim/internal/base/sim"
)

// Cache maps keys to values, both byte strings of any length, and evicts entries to stay
// within its limit. Make one with [New]. Its methods borrow a handle for each call.
//
// Close a cache before its domain, or not at all. A cache that is dropped without Close is
// closed some time after the garbage collector finds it unreachable, and never while one of
// its methods is running.
//
// A Cache must not be copied. go vet reports a copy, and any use of one panics.
type Cache struct {
	self    *Cache // tells a copy from the original
	store   *store
	ttl     time.Duration
	closed  atomic.Bool
	cleanup runtime.Cleanup
}

const useAfterClose = "bytecache: use of a closed cache"

// Option is an option of [New].
type Option func(*config)

type config struct {
	ttl     time.Duration
	onEvict *func(key, value []byte, cause Cause) // a pointer, so that config stays comparable
}

// WithTTL makes the entries of calls that take no TTL expire after ttl, which is positive. By default
// they do not expire.
func WithTTL(ttl time.Duration) Option {
	option.AtLeast("bytecache.WithTTL", ttl, 1)
	return func(c *config) { c.ttl = ttl }
}

// New returns an empty cache in d. It takes memory as it fills, and never more than maxBytes,
// which is at least 16 pages: 64 KiB on most systems. Of that, about a tenth is kept free
// for what readers hold, and each entry takes 64 bytes besides its key and value, or 88 if it expires.
func New(d *reclaim.Domain, maxBytes int64, opts ...Option) *Cache {
	if d == nil {
		panic("bytecache.New: nil domain")
	}
	option.AtLeast("bytecache.New", maxBytes, 16*int64(os.Getpagesize()))
	settings := option.Apply("bytecache.New", config{ttl: never}, opts)
	c := &Cache{store: newStore(d, maxBytes), ttl: settings.ttl}
	if c.self = c; settings.onEvict != nil {
		c.store.notices.f = *settings.onEvict
	}
	if !sim.Enabled { // the explorer cannot schedule the collector
		c.cleanup = reclaim.AddCleanup(d, c, c.store.close)
	}
	return c
}

// original returns the store of a cache that New has returned, open or closed.
func (c *Cache) original() *store {
	if c.self != c {
		if c.self == nil {
			panic("bytecache: use of a Cache that did not come from New")
		}
		panic("bytecache: use of a copied Cache; keep the pointer that New returns")
	}
	return c.store
}

// open returns the store of a cache that is fit for use.
func (c *Cache) open() *store {
	s := c.original()
	if c.closed.Load() {
		panic(useAfterClose)
	}
	return s
}

func (c *Cache) handle() *reclaim.Handle { return c.open().domain.Handle() }

// Get appends the value for key to dst, and reports whether there is one. If not, it returns dst.
func (c *Cache) Get(dst, key []byte) ([]byte, bool) {
	g, h := c.open().nodes.BorrowGuard()
	defer g.ReleaseHandle()
	value, ok := c.store.lookUp(h, g, c.store.hash(key), key)
	runtime.KeepAlive(c)
	return append(dst, value...), ok
}

// View shows f the value for key, in place, and reports whether there is one. f must not
// change the value, or keep it. It may use the cache, and counts as a reader, like a [Loan].
func (c *Cache) View(key []byte, f func(value []byte)) bool {
	g, h := c.open().nodes.BorrowGuard()
	defer g.ReleaseHandle()
	value, ok := c.store.lookUp(h, g, c.store.hash(key), key)
	if runtime.KeepAlive(c); ok {
		f(value)
	}
	return ok
}

// Borrow lends the value for key in place. If ok is true the caller must release the loan.
// Each loan from this method holds a handle of its own. To hold many loans at once, use
// [CacheView.Borrow], whose loans share one handle.
func (c *Cache) Borrow(key []byte) (loan Loan, ok bool) { return c.borrow(key, counted) }

func (c *Cache) borrow(key []byte, counts counting) (loan Loan, ok bool) {
	g, h := c.open().nodes.BorrowGuard()
	defer func() {
		if !ok {
			g.ReleaseHandle()
		}
	}()
	if hash := c.store.hash(key); counts {
		_, ok = c.store.lookUp(h, g, hash, key)
	} else {
		_, ok = c.store.peek(h, g, hash, key)
	}
	if runtime.KeepAlive(c); ok {
		loan = Loan{guard: g, nodes: c.store.nodes, ownsHandle: true}
	}
	return loan, ok
}

// Has reports whether key has a value. It counts neither in Stats nor as a use of the entry.
func (c *Cache) Has(key []byte) bool {
	_, ok := c.TTL(key)
	return ok
}

// TTL returns the time that is left until the value for key expires, or [NoExpiry], and whether there
// is a value. Like Has, it counts no hit.
func (c *Cache) TTL(key []byte) (time.Duration, bool) {
	g, h := c.open().nodes.BorrowGuard()
	defer g.ReleaseHandle()
	defer runtime.KeepAlive(c)
	return c.store.peek(h, g, c.store.hash(key), key)
}

// Set stores a copy of value under a copy of key, and evicts entries to make room. It fails
// with [ErrTooLarge], with [ErrStalled], or if the system refuses memory. After a failure
// the key keeps its old value, unless eviction has removed that value as it would any
// other.
func (c *Cache) Set(key, value []byte) error { return c.SetWithTTL(key, value, c.ttl) }

// SetWithTTL is like Set for an entry that expires after ttl. If ttl is not positive, the
// entry is expired at once. No read finds an expired entry, but the entry keeps its memory
// until a write needs room, its key is set or deleted, or [Cache.DeleteExpired] is called.
func (c *Cache) SetWithTTL(key, value []byte, ttl time.Duration) error {
	w := writer{handle: c.handle(), borrowed: true}
	defer w.release()
	err := c.store.set(&w, key, value, ttl)
	runtime.KeepAlive(c)
	return err
}

// Fill is like Set, but has f write the value straight into the cache's memory, for
// instance from an [io.ReaderAt]. f is called at most once, with a zeroed slice of size
// bytes, and must not keep that slice. If f returns an error or panics, nothing is stored,
// and Fill returns that error or lets the panic continue. Fill panics if size is negative.
//
// While f runs, readers find the old value, and no lock or handle is held. So f may be slow,
// and may use the cache. Of several fills of one key, the last to finish wins. If the cache is
// closed meanwhile, the slice stays valid until f returns, and Fill then returns f's error or
// panics as a use after Close. Meanwhile the domain's Close fails with [reclaim.ErrBusy].
//
// Unfinished fills evict entries for about an eighth of the limit, or for any two fills. A further one
// waits for one of them to end, and fails with [ErrStalled] if none does for a second. To load a
// missing key just once, use [Cache.BorrowOrFill].
func (c *Cache) Fill(key []byte, size int, f func(value []byte) error) error {
	return c.FillWithTTL(key, size, c.ttl, f)
}

// FillWithTTL is like Fill for an entry that expires after ttl, as with [Cache.SetWithTTL].
// The time counts from the start of the call, not from when f returns.
func (c *Cache) FillWithTTL(key []byte, size int, ttl time.Duration, f func(value []byte) error) error {
	w := writer{handle: c.handle(), borrowed: true}
	defer w.release()
	c.mustHold()
	defer c.dropHold()
	return c.store.fill(&w, key, size, ttl, f)
}

// Delete removes key, and reports whether it had a value that had not expired.
func (c *Cache) Delete(key []byte) bool {
	h := c.handle()
	defer h.Release()
	return c.On(h).Delete(key)
}

// DeleteExpired removes the expired entries, and returns their number. It looks at every
// entry, while other calls go on.
func (c *Cache) DeleteExpired() int {
	w := writer{handle: c.handle(), borrowed: true}
	defer w.release()
	defer runtime.KeepAlive(c)
	return c.store.deleteExpired(&w)
}

// Clear removes all entries, in one atomic step. It then retires them, which takes time in
// proportion to their number.
func (c *Cache) Clear() {
	h := c.handle()
	defer h.Release()
	c.On(h).Clear()
}

// All yields copies of the keys and values that have not expired, in no particular order. A
// key that is present throughout the loop is yielded once, with a value that it had at some
// time during the loop. A key that is added or removed meanwhile is yielded at most once.
// The loop counts no hits, and holds no guard while its body runs. The body may use the
// cache, and may keep or change the copies. Small ones share blocks of up to 16 KiB, each of which
// lives as long as any copy in it.
func (c *Cache) All() iter.Seq2[[]byte, []byte] {
	return func(yield func(key, value []byte) bool) {
		c.each(nil, func(e Entry) bool { return yield(e.Key, e.Value) })
	}
}

// Entries is like All, with the time that each entry has left. To save a cache, write its entries
// out. To load it, pass each to SetWithTTL, with its TTL less the time that has passed unless that is
// [NoExpiry].
func (c *Cache) Entries() iter.Seq[Entry] {
	return func(yield func(Entry) bool) { c.each(nil, yield) }
}

// Len returns the number of entries, including those that have expired and are not yet
// removed. It is exact when no update is running.
func (c *Cache) Len() int {
	defer runtime.KeepAlive(c)
	return c.open().table.Len()
}

// MaxEntryBytes returns the most that a key and its value may take together: a quarter of the
// limit, up to just under 2 GiB, or 1.25 GiB on 32-bit platforms.
func (c *Cache) MaxEntryBytes() int { return c.open().maxEntryBytes() }

// Stats returns the cache's figures. It may be called after Close.
func (c *Cache) Stats() Stats { return c.original().stats() }

// Close retires all entries and ends the use of the cache. It waits for no other call: one that
// runs at the same time either works, or panics as a use after Close. Loans stay valid, and the
// memory goes back once they are released and all calls have returned. A second Close does
// nothing. Any later use but Stats panics.
func (c *Cache) Close() {
	if s := c.original(); !c.closed.Load() {
		h := s.domain.Handle()
		defer h.Release()
		c.On(h).Close()
	}
}

// On returns a view of c that uses h, a handle of the cache's domain.
func (c *Cache) On(h *reclaim.Handle) CacheView { return CacheView{c, h} }
