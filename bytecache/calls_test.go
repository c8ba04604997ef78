package bytecache_test

import (
	"encoding/binary"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/bytecache"
	"github.com/reclaim/reclaim/hazard"
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

func TestTTLFollowsTouchAndUpdate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f, key := newFixture(t, hazard.New(), mib, bytecache.WithTTL(time.Hour)), []byte("k")
		expect := func(want time.Duration) {
			t.Helper()
			ttl, ok := f.TTL(key)
			assert.Equal(t, []any{want, want > 0, want > 0}, []any{ttl, ok, f.Has(key)})
		}
		ifAbsent := func(_ []byte, found bool) ([]byte, bool) { return []byte("v"), !found }
		assert.False(t, f.Touch(key, time.Minute))
		expect(0)
		for _, want := range []bool{true, false} {
			stored, err := f.Update(key, ifAbsent)
			assert.Equal(t, []any{want, nil}, []any{stored, err})
		}
		time.Sleep(time.Minute)
		_, err := f.Update(key, func(old []byte, _ bool) ([]byte, bool) { return append(old, 'w'), true })
		require.NoError(t, err)
		expect(59 * time.Minute)
		for _, ttl := range []time.Duration{bytecache.NoExpiry, time.Second} {
			assert.True(t, f.Touch(key, ttl))
			expect(ttl)
		}
		assert.Zero(t, f.Stats().Hits+f.Stats().Misses)
		assert.Equal(t, "vw", f.get("k"))
		time.Sleep(time.Second)
		assert.False(t, f.Touch(key, time.Hour))
		expect(0)
		stored, _ := f.UpdateWithTTL(key, time.Minute, ifAbsent)
		assert.True(t, stored)
		expect(time.Minute)
		_, err = f.Update(key, func([]byte, bool) ([]byte, bool) { return make([]byte, mib), true })
		assert.ErrorIs(t, err, bytecache.ErrTooLarge)
	})
}

// The cache has room for all its garbage, so that a slow reader cannot have the counter evicted.
func TestUpdatesLoseNoIncrement(t *testing.T) {
	onEach(t, 64*mib, func(t *testing.T, f fixture) {
		each := testenv.Scale(4000)
		var group sync.WaitGroup
		for range 4 {
			group.Go(func() {
				for range each {
					_, err := f.Update(nil, func(old []byte, found bool) ([]byte, bool) {
						if !found {
							return keyOf(1), true
						}
						return keyOf(int(binary.LittleEndian.Uint64(old)) + 1), true
					})
					assert.NoError(t, err)
					f.Touch(nil, time.Hour)
				}
			})
		}
		group.Wait()
		require.Zero(t, f.Stats().Evictions)
		assert.Equal(t, string(keyOf(4*each)), f.get(""))
	})
}

func TestLargeUpdateFindsRoomInAFullCache(t *testing.T) {
	inBubbles(t, func(t *testing.T, s schemes.Named) {
		f := newFixture(t, s.Default, mib)
		f.put(0, 1000, 1000)
		for id := range 10 {
			stored, err := f.Update(keyOf(999), func([]byte, bool) ([]byte, bool) { return valueOf(999, id, mib/5), true })
			require.Equal(t, []any{true, nil}, []any{stored, err})
		}
	})
}

func TestEachEvictionAndExpiryIsReportedOnce(t *testing.T) {
	inBubbles(t, func(t *testing.T, s schemes.Named) {
		var f fixture
		reported, counts := map[int]bool{}, map[bytecache.Cause]int64{}
		f = newFixture(t, s.Default, mib, bytecache.WithOnEvict(func(key, value []byte, cause bytecache.Cause) {
			id := int(binary.LittleEndian.Uint64(key))
			assert.True(t, belongsTo(value, id) && !reported[id] && !f.Has(key) && (cause == bytecache.Expired) == (id < 200))
			assert.Zero(t, f.domain.Stats().Handles)
			reported[id] = true
			counts[cause]++
		}))
		for id := range 200 {
			require.NoError(t, f.SetWithTTL(keyOf(id), valueOf(id, 0, 1000), time.Duration(1+id/100)*time.Minute))
		}
		time.Sleep(time.Minute)
		assert.Equal(t, 100, f.DeleteExpired())
		assert.Len(t, reported, 100)
		time.Sleep(time.Minute)
		f.put(200, 2000, 1000)
		f.put(2000, 2020, mib/5) // which meet the limit
		stats := f.Stats()
		assert.Equal(t, map[bytecache.Cause]int64{bytecache.Expired: 200, bytecache.Evicted: 2020 - 200 - stats.Entries}, counts)
		f.put(2019, 2020, 8)
		f.Delete(keyOf(2018))
		before := len(reported)
		f.Clear()
		assert.Len(t, reported, before)
	})
}

func TestReportsOutlastACallbackThatPanicsOrWrites(t *testing.T) {
	var f fixture
	calls := int64(0)
	f = newFixture(t, hazard.New(), mib, bytecache.WithOnEvict(func([]byte, []byte, bytecache.Cause) {
		if calls++; calls%7 == 0 {
			panic("oops")
		}
		f.set("last", "v")
	}))
	for id := range 3000 {
		assert.Contains(t, []string{"<nil>", "oops"}, panicOf(func() { f.put(id, id+1, 1000+id%50*100) }))
	}
	for panicOf(func() { f.set("last", "v") }) == "oops" {
		continue
	}
	assert.Equal(t, f.Stats().Evictions, calls)
}

func TestEntriesCarryACacheOver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		from, to := newFixture(t, hazard.New(), mib), newFixture(t, hazard.New(), mib)
		for key, ttl := range map[string]time.Duration{"gone": time.Second, "minute": time.Minute, "lasting": bytecache.NoExpiry} {
			require.NoError(t, from.SetWithTTL([]byte(key), []byte(key+"!"), ttl))
		}
		time.Sleep(time.Second)
		for e := range from.Entries() {
			require.NoError(t, to.SetWithTTL(e.Key, e.Value, e.TTL))
		}
		got := map[string]time.Duration{}
		for e := range to.Entries() {
			got[string(e.Key)+string(e.Value)] = e.TTL
		}
		assert.Equal(t, map[string]time.Duration{"minuteminute!": 59 * time.Second, "lastinglasting!": bytecache.NoExpiry}, got)
	})
}

func TestViewManyShowsTheHitsInOrder(t *testing.T) {
	onEach(t, mib, func(t *testing.T, f fixture) {
		var keys [][]byte
		var want, got []int
		for id := range 50 {
			if keys = append(keys, keyOf(id)); id%3 != 0 {
				f.put(id, id+1, 8+id)
				want = append(want, id)
			}
		}
		assert.Equal(t, len(want), f.ViewMany(keys, func(i int, value []byte) {
			assert.Equal(t, valueOf(i, 0, 8+i), value)
			got = append(got, i)
		}))
		assert.Equal(t, want, got)
		assert.Equal(t, [2]int64{33, 17}, [2]int64{f.Stats().Hits, f.Stats().Misses})
		assert.Zero(t, f.ViewMany(nil, func(int, []byte) { panic("called") }))
		assert.Equal(t, "oops", panicOf(func() { f.ViewMany(keys, func(int, []byte) { panic("oops") }) }))
		assert.Contains(t, panicOf(func() { f.ViewMany(keys, nil) }), "nil function")
	})
}

func TestLongStringKeyCostsNoAllocation(t *testing.T) {
	if testenv.Checked || atomicx.Race {
		t.Skip("this build allocates for its own checks")
	}
	f := newFixture(t, hazard.New(), mib, bytecache.WithOnEvict(func([]byte, []byte, bytecache.Cause) {}))
	h := f.domain.Handle()
	defer h.Release()
	c, view, ctx, key, value, dst := f.Cache, f.On(h), t.Context(), strings.Repeat("k", 200), strings.Repeat("v", 100), make([]byte, 0, 100)
	same, fill := func(old []byte, _ bool) ([]byte, bool) { return old, true }, func([]byte) error { return nil }
	for name, call := range map[string]func(){
		"Set": func() {
			_ = c.Set([]byte(key), []byte(value))
			_ = view.SetWithTTL([]byte(key), []byte(value), time.Hour)
		},
		"Fill":   func() { _ = c.Fill([]byte(key), 1, fill); _ = view.Fill([]byte(key), 1, fill) },
		"Get":    func() { c.Get(dst, []byte(key)); view.Get(dst, []byte(key)) },
		"View":   func() { c.View([]byte(key), func([]byte) {}); view.View([]byte(key), func([]byte) {}) },
		"Has":    func() { c.Has([]byte(key)); view.Has([]byte(key)); c.TTL([]byte(key)) },
		"Touch":  func() { c.Touch([]byte(key), time.Hour); view.Touch([]byte(key), time.Hour) },
		"Update": func() { _, _ = c.Update([]byte(key), same); _, _ = view.Update([]byte(key), same) },
		"Delete": func() { c.Delete([]byte(key)); view.Delete([]byte(key)) },
		"Many":   func() { c.ViewMany([][]byte{[]byte(key)}, func(int, []byte) {}) },
		"Borrow": func() {
			if loan, ok := c.Borrow([]byte(key)); ok {
				loan.Release()
			}
		},
		"GetOrLoad": func() {
			c.Delete([]byte(key))
			_, _ = c.GetOrLoad(ctx, dst, []byte(key), func() ([]byte, error) { return dst[:10], nil })
		},
		"BorrowOrFill": func() {
			c.Delete([]byte(key))
			loan, _ := c.BorrowOrFill(ctx, []byte(key), 10, fill)
			loan.Release()
		},
	} {
		assert.Zero(t, testing.AllocsPerRun(1000, call), name)
	}
}
