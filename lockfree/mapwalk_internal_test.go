package lockfree

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

// A key comes twice if it is removed and inserted again while its bucket is read.
func TestBucketOfAnyLengthYieldsEachKeyOnce(t *testing.T) {
	for _, keys := range []int{3, 100} {
		var bucket, want []entry[int, int]
		for key := range keys {
			want = append(want, entry[int, int]{key, 1})
			bucket = append(bucket, want[key], entry[int, int]{key / 2, 2})
		}
		assert.Equal(t, want, distinct(bucket))
	}
}
