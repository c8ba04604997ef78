//go:build !reclaimsim

package hashtable

import (
	"encoding/binary"
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"reflect"
	"unsafe"
)

const (
	lineSpots  = 7  // with the header, 64 bytes
	maxLoad    = 4  // entries for each bucket, above which a table grows
	minBuckets = 32 // a table shrinks no further, so that a small one stops allocating
)

// Hasher hashes keys as Go's own map does: with a random seed, equally for 0
// and -0, differently each time for NaN, and with a panic for what is unhashable.
//
// Integers and short strings are hashed here, by folded multiplication as in Wang Yi's
// wyhash, since a call into the runtime would take as long as the rest of a lookup.
type Hasher[K comparable] struct {
	seed    maphash.Seed
	secret  secret
	integer bool
	text    bool
}

// NewHasher returns a hasher with a seed of its own.
func NewHasher[K comparable]() Hasher[K] {
	kind := reflect.TypeFor[K]().Kind()
	return Hasher[K]{
		seed:    maphash.MakeSeed(),
		secret:  secret{rand.Uint64(), rand.Uint64() | 1, rand.Uint64()},
		integer: kind >= reflect.Int && kind <= reflect.Uintptr,
		text:    kind == reflect.String,
	}
}

type secret [3]uint64

func fold(a, b uint64) uint64 {
	high, low := bits.Mul64(a, b)
	return high ^ low
}

func (s *secret) mix(a, b uint64) uint64 { return fold(fold(a^s[0], b^s[1]), golden) }

const golden = 0x9E3779B97F4A7C15

// Quick returns the hash of key and true, if K is an integer of 64 bits. Unlike Hash, it inlines.
func (h *Hasher[K]) Quick(key K) (hash uint64, ok bool) {
	if unsafe.Sizeof(key) == 8 {
		high, low := bits.Mul64(*(*uint64)(unsafe.Pointer(&key))^h.secret[0], h.secret[1])
		high, low = bits.Mul64(high^low, golden)
		hash, ok = high^low, h.integer
	}
	return
}

// Hash reinterprets key only as the kind of type that NewHasher has found K to be. The
// tests of its size are decided at compile time.
func (h *Hasher[K]) Hash(key K) uint64 {
	switch size := unsafe.Sizeof(key); {
	case size == 8 && h.integer:
		return h.secret.mix(*(*uint64)(unsafe.Pointer(&key)), 0)
	case size == 4 && h.integer:
		return h.secret.mix(uint64(*(*uint32)(unsafe.Pointer(&key))), 0)
	case size == unsafe.Sizeof("") && h.text:
		s := *(*string)(unsafe.Pointer(&key))
		b, n := unsafe.Slice(unsafe.StringData(s), len(s)), len(s)
		length := uint64(n) * h.secret[2]
		switch {
		case n > 16:
			return maphash.String(h.seed, s)
		case n >= 8:
			return h.secret.mix(binary.LittleEndian.Uint64(b), binary.LittleEndian.Uint64(b[n-8:])^length)
		case n >= 4:
			return h.secret.mix(uint64(binary.LittleEndian.Uint32(b)), uint64(binary.LittleEndian.Uint32(b[n-4:]))^length)
		case n > 0:
			return h.secret.mix(uint64(b[0])|uint64(b[n/2])<<8|uint64(b[n-1])<<16, length)
		}
	}
	return maphash.Comparable(h.seed, key)
}
