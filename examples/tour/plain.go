package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"sync/atomic"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bytecache"
	"github.com/reclaim/reclaim/lockfree"
)

const plainKeys = 1000

// plainLoad makes plain calls, with no handle and no region. One in ten stores a key's own
// value, and the others read it.
type plainLoad struct {
	store func(key int) error
	// isWrong reports whether the key is present, with a value that is not its own.
	isWrong func(key int) bool
	close   func()

	stores, wrong atomic.Int64
}

func (l *plainLoad) round(w *worker) {
	const reads = 9
	for range opsPerRegion / (1 + reads) {
		if l.store(w.rand.IntN(plainKeys)) != nil {
			l.wrong.Add(1)
		}
		for range reads {
			if l.isWrong(w.rand.IntN(plainKeys)) {
				l.wrong.Add(1)
			}
		}
	}
	l.stores.Add(opsPerRegion / (1 + reads))
	w.did(opsPerRegion)
}

// check closes the container, which must leave no node.
func (l *plainLoad) check() (census, error) {
	l.close()
	c := census{minAllocated: l.stores.Load(), maxAllocated: math.MaxInt64}
	if wrong := l.wrong.Load(); wrong > 0 {
		return c, fmt.Errorf("%d calls went wrong", wrong)
	}
	return c, nil
}

// A numberMap is a Map or an OrderedMap.
type numberMap interface {
	TryStore(key, value int) error
	Load(key int) (int, bool)
	Close()
}

func onMap(m numberMap) workload {
	return &plainLoad{
		store: func(key int) error { return m.TryStore(key, ^key) },
		isWrong: func(key int) bool {
			value, ok := m.Load(key)
			return ok && value != ^key
		},
		close: m.Close,
	}
}

func newMap(d *reclaim.Domain, _ int) workload { return onMap(lockfree.NewMap[int, int](d)) }

func newOrderedMap(d *reclaim.Domain, _ int) workload {
	return onMap(lockfree.NewOrderedMap[int, int](d))
}

// newByteCache gives each key a value that is as long as its number, and all one byte.
func newByteCache(d *reclaim.Domain, _ int) workload {
	c := bytecache.New(d, 64<<20)
	var keys, values [plainKeys][]byte
	for key := range keys {
		keys[key], values[key] = binary.AppendUvarint(nil, uint64(key)), bytes.Repeat([]byte{byte(key)}, key)
	}
	return &plainLoad{
		store: func(key int) error { return c.Set(keys[key], values[key]) },
		isWrong: func(key int) (wrong bool) {
			c.View(keys[key], func(value []byte) { wrong = !bytes.Equal(value, values[key]) })
			return wrong
		},
		close: c.Close,
	}
}
