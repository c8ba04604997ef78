package stampit

import (
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/atomicx"
)

// The blocks are enough for the inline ones, and for segments of each kind of allocation.
func TestEachBlockLiesOnOneCacheLine(t *testing.T) {
	p := newPool(0, 0)
	for range 2048 {
		i := p.newBlock()
		start := uintptr(unsafe.Pointer(&p.at(i).blockFields)) % atomicx.CacheLine
		require.LessOrEqual(t, start+unsafe.Sizeof(blockFields{}), atomicx.CacheLine, "block %d", i)
	}
}
