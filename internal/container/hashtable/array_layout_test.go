package hashtable

import (
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"

	"github.com/reclaim/reclaim/internal/atomicx"
)

func TestCountsOfAnArrayAreACacheLineFromWhatLookupsRead(t *testing.T) {
	if unsafe.Sizeof(uintptr(0)) < 8 {
		t.Skip("the gap is measured for 64-bit platforms")
	}
	var a array[int]
	assert.GreaterOrEqual(t, unsafe.Offsetof(a.writers)-unsafe.Offsetof(a.block), atomicx.CacheLine)
}
