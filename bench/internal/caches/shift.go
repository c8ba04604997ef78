package caches

import (
	"encoding/binary"
	"errors"
	"time"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bytecache"
)

// ShiftSizes are the sizes of values that Shift goes through.
var ShiftSizes = []int{200, 4000, 500, 30_000}

// Shift fills a cache with values of each size in turn, on one goroutine, and returns its longest
// Set. One key in eight is read, and so outlasts its neighbours in memory.
func Shift(scheme reclaim.Scheme, capacity int64) (longest time.Duration, sets int64, err error) {
	d := reclaim.NewDomain(scheme)
	c := bytecache.New(d, capacity)
	var key [KeyBytes]byte
	for _, size := range ShiftSizes {
		value := make([]byte, size)
		for written := int64(0); written < capacity && err == nil; written += int64(KeyBytes + size) {
			sets++
			binary.LittleEndian.PutUint64(key[:], uint64(sets))
			start := time.Now()
			err = c.Set(key[:], value)
			if longest = max(longest, time.Since(start)); sets%8 == 0 {
				c.View(key[:], func([]byte) {})
			}
		}
	}
	c.Close()
	return longest, sets, errors.Join(err, d.Close())
}

// Density returns the share of a full cache's capacity that is keys and values, which take so many
// bytes together.
func Density(scheme reclaim.Scheme, capacity int64, entryBytes int, opts ...bytecache.Option) (share float64, err error) {
	d := reclaim.NewDomain(scheme)
	c, value := bytecache.New(d, capacity, opts...), make([]byte, entryBytes-KeyBytes)
	var key [KeyBytes]byte
	for i := int64(0); i < capacity/int64(entryBytes) && err == nil; i++ {
		binary.LittleEndian.PutUint64(key[:], uint64(i))
		err = c.Set(key[:], value)
	}
	share = float64(c.Len()) * float64(entryBytes) / float64(capacity)
	c.Close()
	return share, errors.Join(err, d.Close())
}
