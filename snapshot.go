package reclaim

import (
	"math/bits"
	"runtime"
	"sync/atomic"
	"unsafe"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/inline"
	"github.com/reclaim/reclaim/internal/base/sim"
	"github.com/reclaim/reclaim/internal/memory/pages"
	"github.com/reclaim/reclaim/internal/memory/slab"
)

// This file reads a node with no guard, by the steps that slab.Reuse lists and argues.

const (
	// The race detector would report the copy, and the checked build could not watch it.
	snapshotsWork = !atomicx.Race && (!checked || sim.Enabled)
	// A mapping waits for the collector, so its pages must be able to go first, and addresses be plenty.
	snapshotsWorkOffHeap = pages.CanDiscard && bits.UintSize == 64
	// A larger node takes so long to copy that a guard adds little, and the copy would often be lost.
	maxSnapshotBytes = 1 << 10
)

// WithSnapshots lets [Arena.Snapshot] read the nodes of an [Arena] without a handle or a guard.
// In return, each run of nodes that is freed costs one atomic write to a word that the readers
// share. Off the heap, the arena gives free pages back as ever, but keeps their addresses until
// it is closed and the garbage collector has run.
//
// The option has no effect for nodes of over 1 KiB, under the race detector, in the checked build,
// and with [WithOffHeap] on systems other than 64-bit Linux. The other kinds of arena refuse it.
func WithSnapshots() ArenaOption { return func(c *arenaConfig) { c.settings.Snapshots = true } }

// Snapshot copies the node that link holds into *dst, and returns what it read from the link. If
// that is nil, *dst stays as it is. The copy is whole, and is of a node that the link held during
// the call. Nothing protects that node afterwards, nor what its finalizer releases.
//
// The node must not change while it is shared, and must not be retired while link holds it. So
// link is a root, or lies in a guarded node whose finalizer retires the target. For a link of a
// node that may be removed, check its mark first, and use [Arena.SnapshotIfCheap].
//
// With [WithSnapshots] it writes no shared memory, unless nodes of the arena are freed during the
// call. Then, and without the option, it borrows a handle and a guard, and may run finalizers.
func (a *Arena[T]) Snapshot(link *ConcurrentPtr[T], dst *T) MarkedPtr[T] {
	if link == nil || dst == nil {
		panic("reclaim: Snapshot needs a link and a place for the copy, and was given nil")
	}
	if p := link.Load(); a.SnapshotIfCheap(link, p, dst) {
		return p
	}
	g, _ := a.BorrowGuard()
	defer g.ReleaseHandle()
	p := g.Acquire(link)
	if !p.IsNil() {
		*dst = *p.Get()
	}
	return p
}

// SnapshotIfCheap is the part of [Arena.Snapshot] that needs no guard, for a link that is known
// to have held expected. It reports whether link still held that, mark included, and the node is
// copied. Otherwise *dst stays as it is, and the caller goes on with a guard: false says nothing
// about the link, and is the only answer of an arena without [WithSnapshots], or a closed one.
//
// A node must not be retired while link holds expected, but the link may lead to one that is
// under another mark. It runs no finalizer.
func (a *Arena[T]) SnapshotIfCheap(link *ConcurrentPtr[T], expected MarkedPtr[T], dst *T) (copied bool) {
	inline.Part(func() {
		if !snapshotsWork || unsafe.Sizeof(*dst) > maxSnapshotBytes {
			return
		}
		reuse, word := a.core.Reuse(), *(*uint64)(unsafe.Pointer(&expected))
		remains, clock := reuse.Remains.Load(), reuse.Clock.Load()
		if remains == nil {
			return
		}
		if !a.core.Open() {
			return
		}
		if link.word.Load() != word {
			return
		}
		address := slab.AddressOf(word)
		if address == 0 {
			copied = true
			return
		}
		if sim.Enabled {
			sim.Read("copy")
		}
		node := **(**T)(unsafe.Pointer(&address))
		if !atomicx.TotalStoreOrder {
			var fence atomic.Uint32
			fence.Store(0) // keeps the copy before the next load
		}
		if runtime.KeepAlive(remains); reuse.Clock.Load() == clock {
			*dst, copied = node, true
		}
	})
	return
}
