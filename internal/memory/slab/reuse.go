package slab

import (
	"runtime"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/memory/pages"
)

// Reuse lets readers copy a pool's nodes without announcing themselves. A reader
//
//  1. takes Remains;
//  2. reads the Clock, and gives up unless the arena is still open;
//  3. reads a link, which holds the node;
//  4. copies the node, and keeps Remains alive until then;
//  5. reads the Clock again, and trusts the copy if that has not moved.
//
// The node is unlinked after step 3, or its arena closed after step 2. Nothing writes to it before
// the Tick that follows. So if step 4 has seen any such write, step 5 sees the tick. To read the
// link again would be no check, as the slot can come back to it.
//
// The node's slab is given back after step 1, and so joins the Remains of step 1, or later
// ones that those lead to. Its addresses then stay readable and keep their type, though its
// pages go at once.
type Reuse struct {
	Clock   atomicx.Uint64
	Remains atomicx.Pointer[remains] // nil unless Open was called
}

// remains are the memory of the next slab to be given back, and of all after it.
type remains struct {
	memory *byte
	later  *remains
}

// Open lets readers in.
func (r *Reuse) Open() { r.Remains.Store(new(remains)) }

func (r *Reuse) isOpen() bool { return r.Remains.Load() != nil }

// Tick comes between the unlink of some nodes and the first write to any of them.
func (r *Reuse) Tick() {
	if r.Clock.Add(1); !atomicx.TotalStoreOrder {
		r.Clock.Load() // an atomic write alone does not hold later plain stores back
	}
}

// bury gives a slab's pages back, and leaves its addresses to the readers that may have them.
func (r *Reuse) bury(s *slab, b *Budget) {
	s.dropped.Stop()
	pages.Discard(s.Memory)
	b.adjust(-s.counted())
	grave := r.Remains.Load()
	if grave.memory, grave.later = &s.Memory[0], new(remains); s.mapped {
		runtime.AddCleanup(grave, pages.Unmap, s.Memory)
	}
	r.Remains.Store(grave.later)
}

// clearUsed drops the Go pointers of the nodes that were never freed, so that their pages may go.
func (s *slab) clearUsed(clearNode func(uintptr)) {
	for slot := range s.Slots {
		unused := s.free[slot/64].Load()
		if s.cold.slots != nil {
			unused |= s.cold.slots[slot/64]
		}
		if unused>>(slot%64)&1 == 0 {
			clearNode(s.First + uintptr(slot)*s.Stride)
		}
	}
}
