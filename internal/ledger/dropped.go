package ledger

import (
	"sync"

	"github.com/reclaim/reclaim/internal/slab"
)

// droppedBytes bounds the slabs that are kept for their traps.
const droppedBytes = 16 << 20

var dropped struct {
	sync.Mutex
	slabs [][]byte // oldest first
	bytes int
}

var collected = func() {
	Fail("use of a node whose domain was dropped without Close, and has been collected;\n" +
		"code that reads nodes with no handle must end with runtime.KeepAlive of their structure")
}

// Dropped takes a slab that the collector was about to free. It sets the traps of all
// its nodes, and keeps it for a while.
func Dropped(e slab.Extent) {
	for i := range uintptr(e.Slots) {
		trapOf(e.First + i*e.Stride).Store(uint64(slab.Address(&collected)))
	}
	dropped.Lock()
	defer dropped.Unlock()
	for dropped.bytes > droppedBytes {
		dropped.bytes -= len(dropped.slabs[0])
		dropped.slabs[0], dropped.slabs = nil, dropped.slabs[1:]
	}
	dropped.slabs, dropped.bytes = append(dropped.slabs, e.Memory), dropped.bytes+len(e.Memory)
}
