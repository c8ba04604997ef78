package hashtable

import (
	"math/bits"
	"runtime"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
)

const maxStripes = 64

// A counter is one word while its table is small, and then one for each of several
// handles, so that updates do not meet on a cache line.
type counter struct {
	base    atomicx.Uint64
	stripes atomicx.Pointer[[]stripe] // a power of two; set once
}

type stripe struct {
	count atomicx.Uint64
	_     [max(atomicx.CacheLine, 8) - 8]byte
}

func (c *counter) add(h *reclaim.Handle, delta int) {
	word := &c.base
	if stripes := c.stripes.Load(); stripes != nil {
		word = &(*stripes)[h.ID()&(len(*stripes)-1)].count
	}
	word.Add(uint64(delta))
}

func (c *counter) sum() int {
	n := c.base.Load()
	if stripes := c.stripes.Load(); stripes != nil {
		for i := range *stripes {
			n += (*stripes)[i].count.Load()
		}
	}
	// A removal may be counted before the insertion that it undoes.
	return int(max(0, int64(n)))
}

func (c *counter) spread() {
	if c.stripes.Load() == nil {
		stripes := make([]stripe, min(maxStripes, 4<<bits.Len(uint(runtime.GOMAXPROCS(0)-1))))
		c.stripes.CompareAndSwap(nil, &stripes)
	}
}
