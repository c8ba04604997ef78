package hashtable

import (
	"runtime"
	"unsafe"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/base/sim"
	"github.com/reclaim/reclaim/internal/memory/pages"
)

// A block is a run of lines in one piece of memory. That stays readable for as long as
// the block is reachable. A pointer to an off-heap line does not keep it so: whoever
// uses a line keeps its array alive.
type block[N any] struct {
	lines   []line[N]
	charged int64
}

// A block below this size is not worth a system call. It is left to the collector.
const largeBlock = 32 << 10

// newBlock returns a block of zeroed lines. If it is needed, it comes even when there is
// no room for it, uncounted, or when the system refuses, from the heap.
func newBlock[N any](c *Config[N], lines int, needed bool) (*block[N], error) {
	size := lines * lineBytes
	charged := int64(size)
	if err := c.Charge(charged); err != nil {
		if !needed {
			return nil, err
		}
		charged = 0
	}
	b := &block[N]{charged: charged}
	if c.OffHeap && size >= largeBlock {
		memory, err := pages.Map(size)
		if err == nil {
			// A line holds no Go pointer, and the pages are aligned for it.
			b.lines = unsafe.Slice((*line[N])(unsafe.Pointer(&memory[0])), lines)
			runtime.AddCleanup(b, pages.Unmap, memory)
			return b, nil
		}
		if !needed {
			b.release(c)
			return nil, err
		}
	}
	b.lines = make([]line[N], lines)
	return b, nil
}

// release gives the block's memory back. Each of its words may read as zero from now on.
func (b *block[N]) release(c *Config[N]) {
	if sim.Enabled {
		b.wipe()
	} else if size := len(b.lines) * lineBytes; size >= largeBlock {
		pages.Discard(unsafe.Slice((*byte)(unsafe.Pointer(&b.lines[0])), size))
	}
	if b.charged != 0 {
		_ = c.Charge(-b.charged) // giving back never fails
	}
}

// wipe shows the explorer what the system does to a large block.
func (b *block[N]) wipe() {
	for i := range b.lines {
		l := &b.lines[i]
		for j := range l.spots {
			l.spots[j].Store(reclaim.MarkedPtr[N]{})
		}
		l.header.Store(0)
	}
}
