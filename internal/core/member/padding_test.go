package member

import (
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/atomicx"
	hs "github.com/reclaim/reclaim/internal/core/handshake"
)

func TestFurtherRecordsHaveCacheLinesOfTheirOwn(t *testing.T) {
	require.Zero(t, unsafe.Sizeof(padded{})%atomicx.CacheLine)
	c := newClub()
	m := c.BorrowUnseated()
	m.Guard(c.arena, hs.AtHome)
	for range 100 {
		require.Zero(t, uintptr(unsafe.Pointer(paddedOf(c.guard(m))))%atomicx.CacheLine)
	}
}
