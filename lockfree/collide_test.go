package lockfree_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/reclaim/reclaim/internal/container/hashtable"
)

type twin[Tag any] struct{ n int }

// collidingKey returns distinct keys of which each four in a row have one hash.
// The runtime hashes an interface by its value and not by its type.
func collidingKey(i int) any {
	n := i / 4
	return [...]any{twin[int8]{n}, twin[int16]{n}, twin[int32]{n}, twin[int64]{n}}[i%4]
}

func TestCollidingKeysCollide(t *testing.T) {
	h := hashtable.NewHasher[any]()
	for i := range 8 {
		assert.Equal(t, i < 4, h.Hash(collidingKey(0)) == h.Hash(collidingKey(i)), "key %d", i)
	}
}
