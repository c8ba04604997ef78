package hashtable

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

// A key comes twice if it is removed and inserted again while its bucket is read.
func TestBucketOfAnyLengthYieldsEachKeyOnce(t *testing.T) {
	for _, keys := range []int{3, 100} {
		var bucket, want [][2]int
		for key := range keys {
			want = append(want, [2]int{key, 1})
			bucket = append(bucket, want[key], [2]int{key / 2, 2})
		}
		assert.Equal(t, want, Distinct(bucket, func(e *[2]int) int { return e[0] }))
	}
}
