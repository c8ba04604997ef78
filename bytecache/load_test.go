package bytecache_test

import (
	"context"
	"io"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/bytecache"
	"github.com/reclaim/reclaim/hazard"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
)

// A loader calls GetOrLoad or BorrowOrFill for the key "k", whose values all have three bytes.
type loader func(ctx context.Context, f fixture, load func() (string, error)) (string, error)

var loaders = map[string]loader{
	"GetOrLoad": func(ctx context.Context, f fixture, load func() (string, error)) (string, error) {
		value, err := f.GetOrLoad(ctx, []byte(">"), []byte("k"), func() ([]byte, error) {
			value, err := load()
			return []byte(value), err
		})
		return string(value[1:]), err
	},
	"BorrowOrFill": func(ctx context.Context, f fixture, load func() (string, error)) (string, error) {
		loan, err := f.BorrowOrFill(ctx, []byte("k"), 3, func(v []byte) error {
			value, err := load()
			copy(v, value)
			return err
		})
		if err != nil {
			return "", err
		}
		defer loan.Release()
		return string(loan.Bytes()), nil
	},
}

func (f fixture) loadEitherWay(roll int, key, value []byte) []byte {
	if roll%2 == 0 {
		got, err := f.GetOrLoad(f.t.Context(), nil, key, func() ([]byte, error) { return value, nil })
		require.NoError(f.t, err)
		return got
	}
	loan, err := f.BorrowOrFill(f.t.Context(), key, len(value), func(v []byte) error { copy(v, value); return nil })
	require.NoError(f.t, err)
	defer loan.Release()
	return append([]byte{}, loan.Bytes()...)
}

func withEachLoader(t *testing.T, test func(*testing.T, schemes.Named, loader)) {
	for name, call := range loaders {
		t.Run(name, func(t *testing.T) {
			onEachScheme(t, func(t *testing.T, s schemes.Named) { synctest.Test(t, func(t *testing.T) { test(t, s, call) }) })
		})
	}
}

func after(d time.Duration, value string) func() (string, error) {
	return func() (string, error) { time.Sleep(d); return value, nil }
}

// expect starts a call, and lets it run until it sleeps.
func (call loader) expect(group *sync.WaitGroup, f fixture, load func() (string, error), want string) {
	group.Go(func() {
		got, err := call(f.t.Context(), f, load)
		assert.NoError(f.t, err)
		assert.Equal(f.t, want, got)
	})
	synctest.Wait()
}

func TestOneSlowLoadServesAllItsCallers(t *testing.T) {
	withEachLoader(t, func(t *testing.T, s schemes.Named, call loader) {
		f := newFixture(t, s.Default, mib, bytecache.WithTTL(time.Second))
		var group sync.WaitGroup
		call.expect(&group, f, after(time.Minute, "one"), "one")
		for _, other := range loaders {
			other.expect(&group, f, after(0, "two"), "one")
		}
		assert.Zero(t, f.domain.Stats().Handles)
		f.put(0, 300, 10_000) // for which nobody is in the way
		group.Wait()
		ttl, _ := f.TTL([]byte("k"))
		assert.Equal(t, time.Second, ttl, "counted from the end of the load")
		call.expect(&group, f, after(0, "two"), "one")
		group.Wait()
		assert.Equal(t, [2]int64{1, 3}, [2]int64{f.Stats().Hits, f.Stats().Misses})
	})
}

func TestChangeDuringALoadIsNotUndone(t *testing.T) {
	key := []byte("k")
	for name, c := range map[string]struct {
		change func(fixture)
		late   string
	}{
		"Delete":     {func(f fixture) { f.Delete(key) }, "new"},
		"Clear":      {func(f fixture) { f.Clear() }, "new"},
		"Set":        {func(f fixture) { f.set("k", "set") }, "set"},
		"ExpiredSet": {func(f fixture) { _ = f.SetWithTTL(key, key, 0) }, "new"},
		"FailedSet":  {func(f fixture) { _ = f.Set(key, make([]byte, mib)) }, "new"},
		"Fill":       {func(f fixture) { _ = f.FillWithTTL(key, 1, 0, func([]byte) error { return nil }) }, "new"},
		"Update": {func(f fixture) {
			_, _ = f.UpdateWithTTL(key, 0, func([]byte, bool) ([]byte, bool) { return key, true })
		}, "new"},
		"NoChange": {func(f fixture) { f.Touch(key, time.Hour); f.Delete(nil) }, "old"},
	} {
		t.Run(name, func(t *testing.T) {
			withEachLoader(t, func(t *testing.T, s schemes.Named, call loader) {
				f := newFixture(t, s.Default, mib)
				var group sync.WaitGroup
				var running atomic.Bool
				call.expect(&group, f, func() (string, error) {
					running.Store(true)
					defer running.Store(false)
					return after(time.Second, "old")()
				}, "old")
				call.expect(&group, f, after(0, "bad"), "old")
				c.change(f)
				call.expect(&group, f, func() (string, error) { assert.False(t, running.Load()); return "new", nil }, c.late)
				group.Wait()
				assert.Equal(t, c.late, f.get("k"))
			})
		})
	}
}

func TestWaiterTakesOverFromALoadThatDoesNotSucceed(t *testing.T) {
	withEachLoader(t, func(t *testing.T, s schemes.Named, call loader) {
		for _, end := range []func(){func() {}, func() { panic("oops") }, runtime.Goexit} {
			f := newFixture(t, s.Default, mib)
			var group sync.WaitGroup
			group.Go(func() {
				assert.Contains(t, []string{"<nil>", "oops"}, panicOf(func() {
					_, err := call(t.Context(), f, func() (string, error) { time.Sleep(time.Second); end(); return "bad", io.EOF })
					assert.Equal(t, io.EOF, err)
				}))
			})
			synctest.Wait()
			var loads atomic.Int64
			for range 3 {
				call.expect(&group, f, func() (string, error) { loads.Add(1); return "two", nil }, "two")
			}
			group.Wait()
			assert.EqualValues(t, 1, loads.Load())
		}
	})
}

func TestWaiterHeedsItsContextAndSeesClose(t *testing.T) {
	withEachLoader(t, func(t *testing.T, s schemes.Named, call loader) {
		f := newFixture(t, s.Default, mib)
		var group sync.WaitGroup
		for range 2 {
			group.Go(func() {
				f.worksOrIsClosed(func() { _, _ = call(t.Context(), f, after(time.Minute, "one")) })
			})
			synctest.Wait()
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		start := time.Now()
		_, err := call(ctx, f, after(0, "two"))
		assert.Equal(t, []any{context.DeadlineExceeded, time.Second}, []any{err, time.Since(start)})
		f.Close()
		group.Wait()
		f.requireAllGone()
	})
}

func TestResultThatCannotBeStoredStillReachesItsCaller(t *testing.T) {
	f, huge := newFixture(t, hazard.New(), mib), make([]byte, mib)
	got, err := f.GetOrLoad(t.Context(), nil, nil, func() ([]byte, error) { return huge, nil })
	require.NoError(t, err)
	assert.Len(t, got, mib)
	_, err = f.BorrowOrFill(t.Context(), nil, mib, func([]byte) error { panic("called") })
	require.ErrorIs(t, err, bytecache.ErrTooLarge)
	assert.Zero(t, f.Len())
}
