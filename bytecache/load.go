package bytecache

import (
	"context"
	"runtime"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/option"
)

// GetOrLoad appends the value for key to dst. If there is none, it calls load, and stores a copy of
// the result, whose TTL is that of [WithTTL] and counts from then. If load fails, GetOrLoad returns
// dst and that error, and stores nothing.
//
// One load runs for a key at a time, counting those of BorrowOrFill. Other calls wait for it, and hold
// no handle or lock meanwhile. They all get its result, even if that is evicted or expired at once, or
// cannot be stored for lack of room. If the load fails, panics or calls
// [runtime.Goexit], that concerns its own call alone, and one of the others runs its own load next.
//
// If key is set, updated or deleted during the load, or the cache is cleared, the result is not
// stored. The calls that began before that still get it. Later ones wait for the load to end, and then
// start over.
//
// If key has no value and ctx is done, or is done while the call waits, it returns ctx.Err(). A load is
// not interrupted, and should heed ctx itself. It may use the cache, but one that asks for its own key
// waits for itself. So may a finalizer or the function of [WithOnEvict] that calls GetOrLoad or
// BorrowOrFill, since it can run in the middle of a load.
func (c *Cache) GetOrLoad(ctx context.Context, dst, key []byte, load func() ([]byte, error)) ([]byte, error) {
	const name = "bytecache.Cache.GetOrLoad"
	checkContext(name, ctx)
	option.Required(name, load == nil)
	dst, ok := c.Get(dst, key)
	if ok {
		return dst, nil
	}
	l, value, err := c.awaitLoad(ctx, key, func() bool {
		loan, ok := c.borrow(key, uncounted)
		if ok {
			defer loan.Release()
			dst = append(dst, loan.Bytes()...)
		}
		return ok
	})
	if l == nil {
		return append(dst, value...), err
	}
	first := len(dst)
	if dst, err = c.runLoad(ctx, l, dst, load); err != nil {
		return dst[:first], err
	}
	c.store.notices.deliver()
	return dst, nil
}

// BorrowOrFill is to Borrow and Fill as [Cache.GetOrLoad] is to Get and Set. Unless it returns an
// error, the caller must release the loan. It fails as Fill does, but the TTL counts from when f returns.
//
// The call that runs f gets a loan of the very memory that f has written. Calls that have waited for
// it share one copy on the Go heap, whatever size they have asked for.
func (c *Cache) BorrowOrFill(ctx context.Context, key []byte, size int, f func(value []byte) error) (Loan, error) {
	const name = "bytecache.Cache.BorrowOrFill"
	checkContext(name, ctx)
	checkFill(name, size, f)
	loan, ok := c.Borrow(key)
	if ok {
		return loan, nil
	}
	l, value, err := c.awaitLoad(ctx, key, func() bool {
		loan, ok = c.borrow(key, uncounted)
		return ok
	})
	switch {
	case ok || err != nil:
		return loan, err
	case l == nil:
		return Loan{copied: &copiedValue{bytes: value[:len(value):len(value)]}}, nil
	}
	returned := false
	defer func() {
		if !returned && loan != (Loan{}) {
			loan.Release()
		}
	}()
	err = c.runFill(ctx, l, size, f, &loan)
	c.store.notices.deliver()
	returned = true
	return loan, err
}

func checkContext(name string, ctx context.Context) { //nolint:revive // the name is that of the caller
	if ctx == nil {
		panic(name + ": nil context")
	}
}

// awaitLoad follows a miss. It returns a load that the caller is to run, or another's result, or an
// error. It returns none of those if read has found the key.
func (c *Cache) awaitLoad(ctx context.Context, key []byte, read func() bool) (own *load, value []byte, err error) {
	loads := &c.store.shardOf(c.store.hash(key)).loads
	for ctx.Err() == nil {
		l, done, good := loads.join(key)
		if done == nil {
			return loads.confirm(l, read), nil, nil
		}
		if !atomicx.Await(done, ctx.Done()) {
			break
		}
		if good && l.loaded {
			return nil, l.value, nil
		}
		if read() {
			return nil, nil, nil
		}
	}
	return nil, nil, ctx.Err()
}

// confirm returns a new load, or ends it if another has stored the key since the caller's miss.
func (ls *loads) confirm(l *load, read func() bool) (needed *load) {
	defer func() {
		if needed == nil {
			ls.end(l, nil, false)
		}
	}()
	if read() {
		return nil
	}
	return l
}

// runLoad appends the result of a load to dst, and ends it.
func (c *Cache) runLoad(ctx context.Context, l *load, dst []byte, load func() ([]byte, error)) ([]byte, error) {
	s, loaded := c.store, false
	hash, value := s.hash(l.key), []byte(nil)
	defer func() { s.shardOf(hash).loads.end(l, value, loaded) }()
	value, err := load()
	if loaded = err == nil; !loaded {
		return dst, err
	}
	c.mustHold()
	defer c.dropHold()
	w, deadline := writer{handle: s.domain.Handle(), borrowed: true, ctx: ctx}, deadlineAfter(c.ttl)
	defer w.release()
	if bytes, err := s.bytesFor(&w, len(l.key), len(value), deadline); err == nil {
		s.withinSetBudget(&w, int64(bytes), func() {
			if fresh, err := s.allocate(&w, bytes, int64(bytes)); err == nil {
				copy(s.label(fresh.Get(), l.key, deadline), value)
				s.storeLoaded(l, hash, fresh)
			}
		})
	}
	dst = append(dst, value...)
	value = dst[len(dst)-len(value):] // the append may have overwritten what load has returned
	return dst, nil
}

// runFill sets *loan to the result of a fill, and ends the load.
func (c *Cache) runFill(ctx context.Context, l *load, size int, f func([]byte) error, loan *Loan) error {
	s := c.store
	hash, value := s.hash(l.key), []byte(nil)
	defer func() { s.shardOf(hash).loads.end(l, value, *loan != Loan{}) }()
	defer runtime.KeepAlive(c)
	w := writer{handle: c.handle(), borrowed: true, ctx: ctx}
	defer w.release()
	c.mustHold()
	defer c.dropHold()
	return s.withFilled(&w, l.key, size, deadlineAfter(c.ttl), f, func(fresh node) {
		if e := fresh.Get(); e.hasTimer() {
			e.timer().deadline = deadlineAfter(c.ttl)
		}
		g, _ := s.nodes.BorrowGuard()
		g.Protect(fresh)
		*loan, value = Loan{guard: g, nodes: s.nodes, ownsHandle: true}, s.contentsOf(fresh.Get()).value()
		s.storeLoaded(l, hash, fresh)
	})
}
