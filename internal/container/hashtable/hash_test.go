//go:build !reclaimsim

package hashtable

import (
	"hash/maphash"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestBothZerosOfAFloat32HaveOneHash(t *testing.T) {
	h := NewHasher[float32]()
	assert.Equal(t, h.Hash(0), h.Hash(float32(math.Copysign(0, -1))))
}

// To read such a key as a word would hash whatever lies next to it.
func TestNarrowIntegersAreLeftToTheRuntime(t *testing.T) {
	bytes, shorts := NewHasher[uint8](), NewHasher[int16]()
	assert.Equal(t, maphash.Comparable(bytes.seed, uint8(7)), bytes.Hash(7))
	assert.Equal(t, maphash.Comparable(shorts.seed, int16(-7)), shorts.Hash(-7))
}
