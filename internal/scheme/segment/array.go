// Package segment provides an array that grows without locks and never moves.
package segment

import (
	"math/bits"

	"github.com/reclaim/reclaim/internal/atomicx"
)

const (
	smallBits = 3
	// MaxBits is the width of an index.
	MaxBits = 31
)

// Array holds a T at each index below 1<<MaxBits. The first few are inline, and
// the rest lie in segments of doubling size. The zero Array is ready.
type Array[T any] struct {
	small    [1 << smallBits]T
	segments [MaxBits - smallBits]atomicx.Pointer[[]T]
}

// Grow makes all indices below n usable.
func (a *Array[T]) Grow(n uint32) {
	for k := smallBits; k < bits.Len32(n-1); k++ {
		if p := &a.segments[k-smallBits]; p.Load() == nil {
			segment := make([]T, 1<<k)
			p.CompareAndSwap(nil, &segment)
		}
	}
}

// At returns the element at a usable index.
func (a *Array[T]) At(i uint32) *T {
	if i < 1<<smallBits {
		return &a.small[i]
	}
	k := bits.Len32(i) - 1
	return &(*a.segments[k-smallBits].Load())[i-1<<k]
}
