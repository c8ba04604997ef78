package bytecache_test

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"io"
	"math"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/reclaim/reclaim/internal/base/sim"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bytecache"
	"github.com/reclaim/reclaim/hazard"
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

func TestEntriesOfAnyLengthUpToTheLimit(t *testing.T) {
	onEach(t, mib, func(t *testing.T, f fixture) {
		most := f.MaxEntryBytes()
		require.Equal(t, mib/4, most)
		for _, lengths := range [][2]int{{0, 0}, {0, 1}, {1, 0}, {64 << 10, 5}, {most, 0}, {0, most}, {7, most - 7}} {
			key, value := bytes.Repeat([]byte{'k'}, lengths[0]), bytes.Repeat([]byte{'v'}, lengths[1])
			require.NoError(t, f.SetWithTTL(key, value, time.Hour))
			require.NoError(t, f.Set(key, value))
			assert.ErrorIs(t, f.Set(key, make([]byte, most-len(key)+1)), bytecache.ErrTooLarge)
			assert.ErrorIs(t, f.Fill(key, math.MaxInt, func([]byte) error { panic("called") }), bytecache.ErrTooLarge)
			require.True(t, f.View(key, func(got []byte) {
				assert.True(t, bytes.Equal(value, got))
				assert.Equal(t, len(got), cap(got))
			}))
		}
	})
}

func TestGetAppends(t *testing.T) {
	f := newFixture(t, hazard.New(), mib)
	f.set("k", "v")
	got, ok := f.Get([]byte("a"), []byte("k"))
	assert.Equal(t, []any{"av", true}, []any{string(got), ok})
	got, ok = f.Get([]byte("a"), []byte("kv"))
	assert.Equal(t, []any{"a", false}, []any{string(got), ok})
}

func TestLoanOutlivesItsEntry(t *testing.T) {
	for name, end := range map[string]func(fixture){
		"Set":    func(f fixture) { f.put(0, 1, 8) },
		"Delete": func(f fixture) { f.Delete(keyOf(0)) },
		"Clear":  func(f fixture) { f.Clear() },
		"Close":  func(f fixture) { f.Close() },
	} {
		t.Run(name, func(t *testing.T) {
			onEach(t, mib, func(t *testing.T, f fixture) {
				require.NoError(t, f.Set(keyOf(0), valueOf(0, 7, 500)))
				loan, ok := f.Borrow(keyOf(0))
				require.True(t, ok)
				defer loan.Release()
				if end(f); name != "Close" {
					f.put(1, 500, 500)
				}
				assert.Equal(t, valueOf(0, 7, 500), loan.Bytes())
			})
		})
	}
}

func TestFillStoresAllOrNothing(t *testing.T) {
	onEach(t, mib, func(t *testing.T, f fixture) {
		f.set("k", "old")
		key := []byte("k")
		assert.Equal(t, io.EOF, f.Fill(key, 3, func(v []byte) error { copy(v, "bad"); return io.EOF }))
		assert.Equal(t, "oops", panicOf(func() { _ = f.Fill(key, 3, func([]byte) error { panic("oops") }) }))
		var group sync.WaitGroup
		group.Go(func() { _ = f.Fill(key, 3, func([]byte) error { runtime.Goexit(); return nil }) })
		group.Wait()
		require.NoError(t, f.Fill(key, 3, func(v []byte) error {
			assert.Equal(t, []byte{0, 0, 0}, v)
			assert.Equal(t, "old", f.get("k"))
			f.set("k", "meanwhile")
			key[0] = 'x'
			copy(v, "new")
			return nil
		}))
		assert.Equal(t, []string{"new", "absent"}, []string{f.get("k"), f.get("x")})
		assert.Equal(t, "oops", panicOf(func() { f.View([]byte("k"), func([]byte) { panic("oops") }) }))
	})
}

func TestEntriesExpire(t *testing.T) {
	onEachScheme(t, func(t *testing.T, s schemes.Named) {
		synctest.Test(t, func(t *testing.T) {
			f := newFixture(t, s.Default, mib, bytecache.WithTTL(time.Minute))
			f.set("default", "v")
			require.NoError(t, f.FillWithTTL([]byte("second"), 1, time.Second, func(v []byte) error { v[0] = 'v'; return nil }))
			for key, ttl := range map[string]time.Duration{"past": math.MinInt64, "now": 0, "far": math.MaxInt64 - 1} {
				require.NoError(t, f.SetWithTTL([]byte(key), []byte("v"), ttl))
			}
			present := func() (keys []string) {
				for key := range f.All() {
					require.Equal(t, "v", f.get(string(key)))
					keys = append(keys, string(key))
				}
				return keys
			}
			time.Sleep(time.Second - 1)
			assert.ElementsMatch(t, []string{"default", "second", "far"}, present())
			time.Sleep(time.Nanosecond)
			assert.Equal(t, "absent", f.get("second"))
			time.Sleep(time.Minute)
			assert.Equal(t, []string{"far"}, present())
			assert.False(t, f.Delete([]byte("now")))
			assert.Equal(t, []int{4, 3, 1}, []int{f.Len(), f.DeleteExpired(), f.Len()})

			// Hits do not save an expired entry from eviction.
			f.put(0, 100, 1000)
			f.read(0, 100, 1)
			time.Sleep(time.Minute)
			f.put(100, 3000, 1000)
			assert.EqualValues(t, 103, f.Stats().Expirations)
		})
	})
}

func TestStatsCountExactly(t *testing.T) {
	f := newFixture(t, hazard.New(), mib)
	f.put(0, 3000, 1000)
	hits := f.read(0, 3000, 1)
	var handles []*reclaim.Handle // more than have counts of their own
	for range 300 {
		handles = append(handles, f.domain.Handle())
	}
	for _, h := range handles {
		f.On(h).Get(nil, keyOf(2999))
		f.On(h).Get(nil, keyOf(3000))
		h.Release()
	}
	var got map[string]int
	encoded, err := json.Marshal(f.Stats())
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(encoded, &got))
	assert.Equal(t, map[string]int{
		"Hits": hits + 300, "Misses": 3300 - hits, "Evictions": 3000 - hits, "Expirations": 0,
		"Entries": hits, "Bytes": hits * 1088, "ReservedBytes": got["ReservedBytes"], "MaxBytes": mib,
	}, got)
	assert.Less(t, got["Bytes"], got["ReservedBytes"])
}

func TestMisusePanics(t *testing.T) {
	f := newFixture(t, hazard.New(), mib)
	f.put(0, 2000, 1000)
	other := reclaim.NewDomain(hazard.New())
	stranger := other.Handle()
	defer stranger.Release()
	before := f.Stats()
	for want, misuse := range map[string]func(){
		"nil domain":            func() { bytecache.New(nil, mib) },
		"New(1000) is out of":   func() { bytecache.New(other, 1000) },
		"WithTTL(0s) is out of": func() { bytecache.WithTTL(0) },
		"did not come from New": func() { new(bytecache.Cache).Stats() },
		"negative size":         func() { _ = f.Fill(nil, -1, func([]byte) error { return nil }) },
		"nil function":          func() { _ = f.Fill(nil, 1, nil) },
		"has changed the key": func() {
			key := keyOf(1)
			_, _ = f.Update(key, func([]byte, bool) ([]byte, bool) { key[0]++; return key, true })
		},
		"found nothing":     func() { bytecache.Loan{}.Release() },
		"handle of another": func() { _ = f.On(stranger).Set(nil, make([]byte, mib/8)) },
		"another domain":    f.On(stranger).Clear,
		"nil handle":        f.On(nil).Close,
	} {
		assert.Contains(t, panicOf(misuse), want)
	}
	assert.Equal(t, before, f.Stats())
	loan, _ := f.Borrow(keyOf(1999))
	loan.Release()
	assert.Contains(t, panicOf(loan.Release), "release")
	f.Close()
	for _, use := range []func(){func() { f.get("k") }, func() { f.set("k", "v") }, func() { f.Len() }, f.Clear} {
		assert.Contains(t, panicOf(use), "closed cache")
	}
}

func TestDroppedCacheIsClosed(t *testing.T) {
	if sim.Enabled {
		t.Skip("the explorer's build has no cleanups")
	}
	f := newFixture(t, hazard.New(), mib)
	before := f.domain.Stats().ReservedBytes
	fixture{bytecache.New(f.domain, mib), t, f.domain}.put(0, 100, 1000)
	require.Eventually(t, func() bool {
		runtime.GC()
		return f.domain.Stats().ReservedBytes == before
	}, time.Minute, time.Millisecond)
}

// The finalizers of another arena run inside the cache's calls, write to it, and panic.
func TestFinalizersMayUseTheCacheAndPanic(t *testing.T) {
	onEachScheme(t, func(t *testing.T, s schemes.Named) {
		// In a bubble the timer stands still while we work. A panic there would end the process.
		synctest.Test(t, func(t *testing.T) {
			f, armed, panics := newFixture(t, s.Eager, mib), false, 0
			others := reclaim.NewArena[int](f.domain, reclaim.WithFinalizer(func(h *reclaim.Handle, id *int) {
				if armed {
					armed = false
					f.On(h).Delete(keyOf(*id))
					panic("finalizer")
				}
			}))
			for id := range 3000 {
				h := f.domain.Handle()
				h.SkipFinalizers()
				p := others.New(h)
				*p.Get() = id / 2
				others.Retire(h, p)
				h.Release()
				armed = true
				text := panicOf(func() {
					if f.put(id, id+1, 1000); id%1400 == 0 {
						f.Clear()
					}
				})
				if armed = false; text != "<nil>" {
					require.Equal(t, "finalizer", text)
					panics++
				}
			}
			assert.Positive(t, panics)
			assert.Equal(t, f.Len(), f.read(0, 3000, 1))
			assert.EqualValues(t, f.Len(), f.Stats().Entries)
		})
	})
}

func TestCallsDoNotAllocate(t *testing.T) {
	if testenv.Checked || atomicx.Race {
		t.Skip("this build allocates for its own checks")
	}
	withoutTimer(t, 16*mib, func(t *testing.T, f fixture) {
		next, buffer := 0, make([]byte, 0, 1000)
		assert.Zero(t, testenv.SteadyAllocs(func(int) {
			next++
			key, value := [8]byte{byte(next), byte(next >> 8), byte(next >> 16)}, [1000]byte{}
			_ = f.Fill(key[:], 1000, func(v []byte) error { copy(v, value[:]); return nil })
			_ = f.SetWithTTL(key[:], value[:], time.Hour)
			f.Get(buffer, key[:])
			f.View(key[:], func(v []byte) { value[0] = v[0] })
			if loan, ok := f.Borrow(key[:]); ok {
				loan.Release()
			}
			if next%4 == 0 {
				f.Delete(key[:])
			}
		}))
		f.put(0, 20_000, 1000)
		key, value := make([]byte, 9), make([]byte, 1000)
		assert.Zero(t, testenv.SteadyAllocs(func(int) {
			next++
			key[0], key[1], key[2] = byte(next), byte(next>>8), byte(next>>16)
			_ = f.Set(key, value)
		}), "with an eviction for each call")
	})
}

func TestLoopAllocatesByTheBlockAndItsCopiesStayApart(t *testing.T) {
	const entries = 20_000
	f := newFixture(t, schemes.All[0].Default, 16*mib)
	f.put(0, entries, 40)
	f.put(entries, entries+1, 10_000)
	var keys, values [][]byte
	for key, value := range f.All() {
		keys, values = append(keys, append(key, 1)[:len(key)]), append(values, value)
	}
	require.Len(t, keys, entries+1)
	for i, key := range keys {
		require.True(t, belongsTo(values[i], int(binary.LittleEndian.Uint64(key))))
	}
	if !testenv.Checked && !atomicx.Race {
		assert.Less(t, testing.AllocsPerRun(1, func() { f.All()(func(_, _ []byte) bool { return true }) }), entries/100.0)
	}
}

func TestLoopsStartInDifferentPlaces(t *testing.T) {
	if sim.Enabled {
		t.Skip("under the explorer each walk starts in one place, so that a schedule repeats")
	}
	f, firsts := newFixture(t, schemes.All[0].Default, 16*mib), map[string]bool{}
	f.put(0, 1000, 8)
	for range 50 {
		f.All()(func(key, _ []byte) bool { firsts[string(key)] = true; return false })
	}
	assert.Greater(t, len(firsts), 10)
}
