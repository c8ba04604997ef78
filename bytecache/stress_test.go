package bytecache_test

import (
	"bytes"
	"encoding/binary"
	"io"
	"math/rand/v2"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/bytecache"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

// Sizes shift as the goroutines go on, so that entries are moved as well as evicted.
func TestReadersSeeWholeValuesOfTheirOwnKeys(t *testing.T) {
	const limit = 2 * mib
	onEachScheme(t, func(t *testing.T, s schemes.Named) {
		for _, setting := range []struct{ goroutines, calls int }{{4, 8000}, {64, 12_800}} {
			scheme := s.Default
			if setting.goroutines == 4 {
				scheme = s.Eager
			}
			f, calls := newFixture(t, scheme, limit), testenv.Scale(setting.calls)/setting.goroutines
			var group sync.WaitGroup
			for range setting.goroutines {
				group.Go(func() {
					for i := range calls {
						size := 8 + rand.IntN([]int{100, 20_000, 1000, 8000}[4*i/calls])
						if id := rand.IntN(1 << rand.IntN(15)); !f.useAtRandom(id, valueOf(id, i, size)) {
							t.Errorf("key %d had a wrong value", id)
							return
						}
					}
				})
			}
			group.Wait()
			f.DeleteExpired()
			stats := f.Stats()
			assert.LessOrEqual(t, stats.ReservedBytes, int64(limit))
			assert.Equal(t, f.Len(), f.read(0, 1<<14, 1))
			assert.EqualValues(t, []int64{stats.Entries, stats.Entries}, []int64{int64(f.Len()), f.domain.Stats().Live})
		}
	})
}

// useAtRandom reports whether all that it has read was right.
func (f fixture) useAtRandom(id int, value []byte) (right bool) {
	key, right := keyOf(id), true
	switch roll := rand.IntN(10_000); {
	case roll < 3000:
		assert.NoError(f.t, f.Set(key, value))
	case roll < 4000:
		assert.NoError(f.t, f.Fill(key, len(value), func(v []byte) error { copy(v, value); return nil }))
	case roll < 4200:
		assert.NoError(f.t, f.SetWithTTL(key, value, 0))
	case roll < 4600:
		f.Delete(key)
	case roll < 5600:
		right = f.useNewerCallAtRandom(id, value)
	case roll < 7000:
		f.View(key, func(v []byte) { right = belongsTo(v, id) })
	case roll < 8000:
		got, ok := f.Get(nil, key)
		right = !ok || belongsTo(got, id)
	case roll < 9990:
		if loan, ok := f.Borrow(key); ok {
			defer loan.Release()
			f.Delete(keyOf(id + id%2))
			right = belongsTo(loan.Bytes(), id)
		}
	case roll < 9995:
		seen := map[string]bool{}
		for k, v := range f.All() {
			right = right && !seen[string(k)] && belongsTo(v, int(binary.LittleEndian.Uint64(k)))
			seen[string(k)] = true
		}
	case roll < 9999:
		f.DeleteExpired()
	default:
		f.Clear()
	}
	return right
}

func (f fixture) useNewerCallAtRandom(id int, value []byte) (right bool) {
	key, right := keyOf(id), true
	switch rand.IntN(6) {
	case 0:
		got, err := f.GetOrLoad(f.t.Context(), nil, key, func() ([]byte, error) { runtime.Gosched(); return value, nil })
		right = err == nil && belongsTo(got, id)
	case 1:
		loan, err := f.BorrowOrFill(f.t.Context(), key, len(value), func(v []byte) error { runtime.Gosched(); copy(v, value); return nil })
		if right = err == nil; right {
			defer loan.Release()
			right = belongsTo(loan.Bytes(), id)
		}
	case 2:
		_, err := f.Update(key, func(old []byte, found bool) ([]byte, bool) {
			right = right && (!found || belongsTo(old, id))
			return value, true
		})
		assert.NoError(f.t, err)
	case 3:
		f.Touch(key, time.Duration(rand.IntN(2))*time.Hour)
	case 4:
		ttl, ok := f.TTL(key)
		right = ok == (ttl > 0)
	default:
		f.ViewMany([][]byte{key, keyOf(id + 1), keyOf(id + 2)}, func(i int, v []byte) { right = right && belongsTo(v, id+i) })
	}
	return right
}

// A roomy cache must agree with the map. One that evicts may miss, and may do nothing else.
func TestHitIsTheLatestValueSet(t *testing.T) {
	onEachScheme(t, func(t *testing.T, s schemes.Named) {
		for _, limit := range []int64{4 * smallest, 64 * mib} {
			seed := rand.Uint64()
			t.Logf("seed %d", seed)
			f, r, model := newFixture(t, s.Default, limit), rand.New(rand.NewPCG(seed, 0)), map[string][]byte{}
			h := f.domain.Handle()
			view, roomy := f.On(h), limit == 64*mib
			for version := range testenv.Scale(20_000) {
				id := r.IntN(1 << r.IntN(11))
				key := append(bytes.Repeat([]byte{0}, id%40), keyOf(id / 40)[:min(id/40, 2)]...)
				value := valueOf(id, version, 8+r.IntN(1<<(6+version/2000%4*2)))[r.IntN(9):]
				want, present := model[string(key)]
				switch roll := r.IntN(5000); {
				case roll < 1500:
					require.NoError(t, view.Set(key, value))
					model[string(key)] = value
				case roll < 2000:
					failure := []error{nil, io.EOF}[roll%2]
					require.Equal(t, failure, view.Fill(key, len(value), func(v []byte) error { copy(v, value); return failure }))
					if failure == nil {
						model[string(key)] = value
					}
				case roll < 2500:
					deleted := view.Delete(key)
					require.True(t, deleted == present || !deleted && !roomy)
					delete(model, string(key))
				case roll < 2700:
					stored, err := view.Update(key, func(old []byte, found bool) ([]byte, bool) {
						require.True(t, found && present && bytes.Equal(want, old) || !found && (!present || !roomy))
						return value, roll%2 == 0
					})
					if require.NoError(t, err); assert.Equal(t, roll%2 == 0, stored) && stored {
						model[string(key)] = value
					}
				case roll < 2900:
					ttl := []time.Duration{time.Hour, bytecache.NoExpiry}[roll%2]
					touched := view.Touch(key, ttl)
					require.True(t, touched == present || !touched && !roomy)
					left, ok := view.TTL(key)
					require.True(t, !ok && (!touched || !roomy) || ok && touched && left <= ttl && left > ttl-time.Hour/2)
				case roll < 3200:
					h.Release() // under qsbr it would be in the way of the plain calls
					cached := f.Has(key)
					require.True(t, cached == present || !cached && !roomy)
					if !cached {
						model[string(key)] = value
					}
					require.True(t, bytes.Equal(model[string(key)], f.loadEitherWay(roll, key, value)))
					h = f.domain.Handle()
					view = f.On(h)
				case roll < 3400:
					hits := view.ViewMany([][]byte{key, key}, func(_ int, got []byte) { require.True(t, present && bytes.Equal(want, got)) })
					require.True(t, hits == 2 || hits == 0 && (!present || !roomy))
				case roll < 4999:
					got, ok := view.Get(nil, key)
					require.True(t, ok && present && bytes.Equal(want, got) || !ok && (!present || !roomy))
				default:
					view.Clear()
					clear(model)
				}
			}
			n := 0
			for key, value := range view.All() {
				want, present := model[string(key)]
				require.True(t, present && bytes.Equal(want, value))
				n++
			}
			assert.Equal(t, n, view.Len())
			assert.True(t, n == len(model) || !roomy)
			h.Release()
		}
	})
}
