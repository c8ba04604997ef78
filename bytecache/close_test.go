package bytecache_test

import (
	"io"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bytecache"
	"github.com/reclaim/reclaim/hazard"
	"github.com/reclaim/reclaim/internal/memory/pages"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

// worksOrIsClosed reports whether call has returned. Its only panic may be that of a use after Close.
func (f fixture) worksOrIsClosed(call func()) bool {
	text := panicOf(call)
	if text != "<nil>" && !strings.Contains(text, "use of a closed") {
		f.t.Errorf("panic: %s", text)
	}
	return text == "<nil>"
}

func (f fixture) requireAllGone() {
	f.drain()
	left := f.domain.Stats()
	require.Zero(f.t, [5]int64{left.Live, left.Pending, left.ReservedBytes, f.Stats().Entries, f.Stats().Bytes})
	require.NoError(f.t, f.domain.Leaks())
}

func TestFillKeepsItsMemoryThroughClose(t *testing.T) {
	onEachScheme(t, func(t *testing.T, s schemes.Named) {
		for _, failure := range []error{nil, io.EOF} {
			f := newFixture(t, s.Default, 32*mib)
			f.put(0, 100, 1000)
			var err error
			returned := f.worksOrIsClosed(func() {
				err = f.Fill(keyOf(0), 4*mib, func(value []byte) error {
					f.Close()
					f.drain()
					assert.Zero(t, f.domain.Stats().Handles)
					require.Greater(t, f.Stats().ReservedBytes, int64(4*mib))
					writeValue(value, 0, 0)
					return failure
				})
			})
			assert.Equal(t, []any{failure != nil, failure}, []any{returned, err})
			f.requireAllGone()
		}
	})
}

func TestCloseBesideLargeWritesLeavesNothing(t *testing.T) {
	value := make([]byte, 4*mib)
	onEachScheme(t, func(t *testing.T, s schemes.Named) {
		f := newFixture(t, s.Default, 32*mib)
		var group sync.WaitGroup
		group.Go(func() {
			for id := 0; f.worksOrIsClosed(func() { assert.NoError(t, f.Set(keyOf(id), value)) }); id++ {
				runtime.Gosched()
			}
		})
		for f.Stats().ReservedBytes < 8*mib {
			runtime.Gosched()
		}
		f.Close()
		f.drain()
		group.Wait()
		f.requireAllGone()
	})
}

// The cache is small and its sizes shift, so that Close also meets eviction, compaction and waits.
func TestCloseBesideEveryCallLeavesNothing(t *testing.T) {
	const goroutines = 4
	onEachScheme(t, func(t *testing.T, s schemes.Named) {
		least, spans := 8, []int{100, 8000, 1000, 20_000}
		if s.Name == "lfrc" && (!pages.CanMap || !pages.CanDiscard) {
			least, spans = 1000, []int{1} // its memory stays with the size that first used it, as the docs say
		}
		for round := range testenv.Scale(20) {
			f := newFixture(t, []reclaim.Scheme{s.Default, s.Eager}[round%2], 4*smallest)
			var group sync.WaitGroup
			var calls atomic.Int64
			closeAt := rand.Int64N(800)
			for range goroutines {
				group.Go(func() {
					for open := true; open; {
						n := calls.Add(1)
						if n >= closeAt && rand.IntN(4) == 0 {
							f.Close()
							f.sweep()
						}
						size := least + rand.IntN(spans[int(n)/100%len(spans)])
						open = f.worksOrIsClosed(func() { f.callAtRandom(rand.IntN(300), size) })
					}
				})
			}
			group.Wait()
			f.requireAllGone()
		}
	})
}

func (f fixture) callAtRandom(id, size int) {
	switch roll := rand.IntN(100); {
	case roll < 1:
		f.Clear()
	case roll < 2:
		f.DeleteExpired()
	case roll < 3:
		for _, value := range f.All() {
			assert.GreaterOrEqual(f.t, len(value), 8)
			runtime.Gosched()
		}
	case roll < 5:
		assert.LessOrEqual(f.t, f.Stats().ReservedBytes, 4*int64(f.MaxEntryBytes()))
		f.Len()
	case roll < 15:
		assert.NoError(f.t, f.Fill(keyOf(id), size, func(v []byte) error { runtime.Gosched(); writeValue(v, id, 0); return nil }))
	case roll < 30:
		h := f.domain.Handle()
		defer h.Release()
		assert.NoError(f.t, f.On(h).Set(keyOf(id), valueOf(id, 0, size)))
		if loan, ok := f.On(h).Borrow(keyOf(id)); ok {
			defer loan.Release()
			runtime.Gosched()
			assert.True(f.t, belongsTo(loan.Bytes(), id))
			f.On(h).Delete(keyOf(id))
		}
	default:
		assert.True(f.t, f.useAtRandom(id, valueOf(id, 0, size)))
	}
}

func TestCopyOfACachePanics(t *testing.T) {
	f := newFixture(t, hazard.New(), mib)
	f.set("k", "v")
	c := new(bytecache.Cache)
	reflect.ValueOf(c).Elem().Set(reflect.ValueOf(f.Cache).Elem())
	h := f.domain.Handle()
	defer h.Release()
	for _, use := range []func(){
		func() { c.Get(nil, nil) }, func() { _ = c.Set(nil, nil) }, func() { c.Stats() }, func() { c.Len() },
		c.Clear, c.Close, c.On(h).Clear, c.On(h).Close,
	} {
		assert.Contains(t, panicOf(use), "copied Cache")
	}
	assert.Equal(t, "v", f.get("k"))
}

// This is what the copylocks check of go vet looks for.
func TestCacheHoldsALockForVet(t *testing.T) {
	var holdsLock func(reflect.StructField) bool
	holdsLock = func(f reflect.StructField) bool {
		return f.Type.Kind() == reflect.Struct &&
			(reflect.PointerTo(f.Type).Implements(reflect.TypeFor[sync.Locker]()) || slices.ContainsFunc(reflect.VisibleFields(f.Type), holdsLock))
	}
	assert.True(t, holdsLock(reflect.StructField{Type: reflect.TypeFor[bytecache.Cache]()}))
}

func TestDomainDoesNotCloseUnderAFill(t *testing.T) {
	onEach(t, 32<<20, func(t *testing.T, f fixture) {
		require.NoError(t, f.Fill([]byte("key"), 4<<20, func(value []byte) error {
			require.ErrorIs(t, f.domain.Close(), reclaim.ErrBusy)
			value[len(value)-1] = 1
			return nil
		}))
	})
}
