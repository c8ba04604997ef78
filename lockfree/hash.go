//go:build !reclaimsim

package lockfree

import (
	"encoding/binary"
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"reflect"
	"unsafe"
)

const (
	lineSlots = 7 // with the header, 64 bytes
	maxLoad   = 4 // entries for each bucket, above which a table grows
)

// A hasher hashes keys as Go's own map does: with a random seed, equally for 0
// and -0, differently each time for NaN, and with a panic for what is unhashable.
//
// Integers and short strings are hashed here, by folded multiplication as in Wang Yi's
// wyhash, since a call into the runtime would take as long as the rest of a lookup.
type hasher[K comparable] struct {
	seed    maphash.Seed
	secret  [3]uint64
	integer bool
	text    bool
}

func newHasher[K comparable]() hasher[K] {
	kind := reflect.TypeFor[K]().Kind()
	return hasher[K]{
		seed:    maphash.MakeSeed(),
		secret:  [3]uint64{rand.Uint64(), rand.Uint64() | 1, rand.Uint64()},
		integer: kind >= reflect.Int && kind <= reflect.Uintptr,
		text:    kind == reflect.String,
	}
}

func fold(a, b uint64) uint64 {
	high, low := bits.Mul64(a, b)
	return high ^ low
}

func (h *hasher[K]) mix(a, b uint64) uint64 {
	return fold(fold(a^h.secret[0], b^h.secret[1]), 0x9E3779B97F4A7C15)
}

// hash reinterprets key only as the kind of type that newHasher has found K to be. The
// tests of its size are decided at compile time.
func (h *hasher[K]) hash(key K) uint64 {
	switch size := unsafe.Sizeof(key); {
	case size == 8 && h.integer:
		return h.mix(*(*uint64)(unsafe.Pointer(&key)), 0)
	case size == 4 && h.integer:
		return h.mix(uint64(*(*uint32)(unsafe.Pointer(&key))), 0)
	case size == unsafe.Sizeof("") && h.text:
		s := *(*string)(unsafe.Pointer(&key))
		b, n := unsafe.Slice(unsafe.StringData(s), len(s)), len(s)
		length := uint64(n) * h.secret[2]
		switch {
		case n > 16:
			return maphash.String(h.seed, s)
		case n >= 8:
			return h.mix(binary.LittleEndian.Uint64(b), binary.LittleEndian.Uint64(b[n-8:])^length)
		case n >= 4:
			return h.mix(uint64(binary.LittleEndian.Uint32(b)), uint64(binary.LittleEndian.Uint32(b[n-4:]))^length)
		case n > 0:
			return h.mix(uint64(b[0])|uint64(b[n/2])<<8|uint64(b[n-1])<<16, length)
		}
	}
	return maphash.Comparable(h.seed, key)
}
