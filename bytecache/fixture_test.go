package bytecache_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"os"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bytecache"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
)

const mib = 1 << 20

var smallest = 16 * int64(os.Getpagesize())

type fixture struct {
	*bytecache.Cache
	t      *testing.T
	domain *reclaim.Domain
}

// newFixture returns a cache that must leave nothing behind at the end of the test.
func newFixture(t *testing.T, scheme reclaim.Scheme, maxBytes int64, opts ...bytecache.Option) fixture {
	d := reclaim.NewDomain(scheme)
	f := fixture{bytecache.New(d, maxBytes, opts...), t, d}
	t.Cleanup(func() {
		f.Close()
		require.NoError(t, d.Leaks())
		f.drain()
		left := d.Stats()
		require.Zero(t, [4]int64{left.Live, left.Pending, f.Stats().ReservedBytes, f.Stats().Bytes})
		require.NoError(t, d.Close())
	})
	return f
}

func onEachScheme(t *testing.T, test func(*testing.T, schemes.Named)) {
	for _, s := range schemes.All {
		t.Run(s.Name, func(t *testing.T) { test(t, s) })
	}
}

func onEach(t *testing.T, maxBytes int64, test func(*testing.T, fixture)) {
	onEachScheme(t, func(t *testing.T, s schemes.Named) { test(t, newFixture(t, s.Default, maxBytes)) })
}

// withoutTimer is onEach with time standing still.
func withoutTimer(t *testing.T, maxBytes int64, test func(*testing.T, fixture)) {
	onEachScheme(t, func(t *testing.T, s schemes.Named) {
		synctest.Test(t, func(t *testing.T) { test(t, newFixture(t, s.Default, maxBytes)) })
	})
}

func (f fixture) drain() { require.NoError(f.t, f.domain.Drain(context.Background())) }

// sweep frees what it can, and waits for no reader.
func (f fixture) sweep() {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	_ = f.domain.Drain(ctx) // it reports only that nodes are left
}

func keyOf(id int) []byte { return binary.LittleEndian.AppendUint64(nil, uint64(id)) }

// valueOf returns at least 8 bytes, each of which depends on the key and the version.
func valueOf(id, version, size int) []byte {
	value := make([]byte, size)
	writeValue(value, id, version)
	return value
}

func writeValue(value []byte, id, version int) {
	binary.LittleEndian.PutUint64(value, uint64(id)<<32|uint64(version))
	for n := 8; n < len(value); {
		n += copy(value[n:], value[:n])
	}
}

// belongsTo reports whether value is all of one version of the key's.
func belongsTo(value []byte, id int) bool {
	return len(value) >= 8 && binary.LittleEndian.Uint64(value)>>32 == uint64(id) && bytes.Equal(value[8:], value[:len(value)-8])
}

// put sets the keys from one id to before another.
func (f fixture) put(from, to, size int) {
	value := make([]byte, size)
	for id := from; id < to; id++ {
		writeValue(value, id, 0)
		if err := f.Set(keyOf(id), value); err != nil {
			f.t.Fatalf("key %d: %v", id, err)
		}
	}
}

// read reads every step-th key from one id to before another, and returns the hits.
func (f fixture) read(from, to, step int) (hits int) {
	for id := from; id < to; id += step {
		f.View(keyOf(id), func(value []byte) {
			if hits++; !belongsTo(value, id) {
				f.t.Fatalf("key %d has a wrong value", id)
			}
		})
	}
	return hits
}

func (f fixture) get(key string) string {
	value, ok := f.Get(nil, []byte(key))
	if !ok {
		return "absent"
	}
	return string(value)
}

func (f fixture) set(key, value string) { require.NoError(f.t, f.Set([]byte(key), []byte(value))) }

func panicOf(f func()) (text string) {
	defer func() { text = fmt.Sprint(recover()) }()
	f()
	return ""
}
