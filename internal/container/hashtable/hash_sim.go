//go:build reclaimsim

package hashtable

import (
	"hash/maphash"

	"github.com/reclaim/reclaim/internal/base/sim"
)

// Buckets are tiny, so that a few keys make them overflow, split and merge.
const lineSpots, maxLoad, minBuckets = 2, 3, 1

// Hasher has no random seed under the explorer, where a run must repeat exactly. A key
// is hashed by the order in which it saw the key, and every fourth key
// collides with the one before.
type Hasher[K comparable] struct {
	seed maphash.Seed
	seen map[K]uint64
}

// NewHasher returns a hasher that has seen no key.
func NewHasher[K comparable]() Hasher[K] {
	if sim.Active() {
		return Hasher[K]{seen: map[K]uint64{}}
	}
	return Hasher[K]{seed: maphash.MakeSeed()}
}

// Quick leaves all keys to Hash.
func (h *Hasher[K]) Quick(K) (hash uint64, ok bool) { return 0, false }

// Hash returns the hash of key.
func (h *Hasher[K]) Hash(key K) uint64 {
	if h.seen == nil {
		return maphash.Comparable(h.seed, key)
	}
	n, ok := h.seen[key]
	if !ok {
		n = uint64(len(h.seen) + 1)
		h.seen[key] = n
	}
	return (n - n/4) * 0x9E3779B97F4A7C15 // spreads small numbers over the leading bits
}
