package alloc

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestClassesAreDenseAndWasteLittle(t *testing.T) {
	want := 0
	for bytes := uint64(1); bytes <= 2*MaxFlexBytes; want++ {
		index, size := classFor(bytes)
		require.Equal(t, want, index)
		require.Less(t, index, smallSlots+doublings*steps)
		require.Zero(t, size%8)
		require.Less(t, size-bytes, max(8, bytes/16+1))
		same, _ := classFor(size)
		require.Equal(t, index, same)
		bytes = size + 1
	}
}
