package retire

import (
	"runtime"
	"sync/atomic"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/core/garbage"
	"github.com/reclaim/reclaim/internal/memory/ledger"
)

// HasReady reports whether Finish has anything to do.
func (l *Local) HasReady() bool { return len(l.ready) != 0 }

// Finish finalizes and recycles the ready nodes. Every call into the library that may
// free nodes ends with it.
func (l *Local) Finish() {
	if len(l.ready) != 0 {
		l.freeReady()
	}
}

// A batch is one run of freeReady.
type batch struct {
	next         int        // index in the ready list
	skipped      int        // nodes moved to the front of that list, for others to finalize
	current      alloc.Node // the node whose finalizer is running, if any
	freed, bytes [2]uint64  // by generation
	nesting      *atomic.Int32
	tooDeep      bool
}

func (b *batch) count(like alloc.Node, nodes int, bytes uint64) {
	b.freed[like.Tag().Generation()] += uint64(nodes)
	b.bytes[like.Tag().Generation()] += bytes
}

func (l *Local) freeReady() {
	if l.Finalizing {
		return
	}
	if only := &l.ready[0].Node; len(l.ready) == 1 && l.Caches.PutOne(only) {
		l.ready = l.ready[:0]
		l.Shared.Book.Freed(&l.Counts, only.Tag().Generation(), 1, only.Tag().Weight())
		return
	}
	var b batch
	n, bytes := l.Caches.PutRun(l.ready[:min(len(l.ready), l.Shared.WorkLimit)])
	if first := l.ready[0].Node; n == len(l.ready) {
		l.ready = reuse(l.ready)
		l.Caches.Spill()
		l.Shared.Book.Freed(&l.Counts, first.Tag().Generation(), uint64(n), bytes)
	} else {
		b.next = n
		b.count(first, n, bytes)
		l.finalizeReady(&b)
	}
}

// finalizeReady is the only place where finalizers run. What they free in turn is appended
// to the ready list and found by the same loop, so a chain needs no stack.
func (l *Local) finalizeReady(b *batch) {
	l.Finalizing = true
	defer l.endBatch(b)
	for limit := l.Shared.WorkLimit; b.next < min(len(l.ready), limit); {
		node := l.ready[b.next].Node
		if n, bytes := l.Caches.PutRun(l.ready[b.next:min(len(l.ready), limit)]); n > 0 {
			b.next += n
			b.count(node, n, bytes)
			continue
		}
		b.next++
		finalize := node.Class().Arena.Finalize
		if finalize != nil && (l.SkipFinalizers || b.isTooDeep(l)) {
			l.ready[b.skipped] = entry{Node: node}
			b.skipped++
			continue
		}
		if ledger.Enabled {
			node.Class().Ledger.Freeing(node.Address())
		}
		if finalize != nil {
			b.current, l.generation = node, node.Tag().Generation()
			finalize(l.Entry, node.Address())
			b.current = alloc.Node{}
		}
		l.Caches.Put(node)
		b.count(node, 1, node.Tag().Weight())
	}
}

// endBatch also runs when a finalizer panics. That node is freed all the same, and the
// rest go to the backlog.
func (l *Local) endBatch(b *batch) {
	if b.nesting != nil {
		b.nesting.Add(-1)
	}
	if node := b.current; node.Class() != nil {
		l.Caches.Put(node)
		b.count(node, 1, node.Tag().Weight())
	}
	if b.skipped > 0 || b.next < len(l.ready) {
		l.Shared.backlog.Add(append(l.ready[:b.skipped], l.ready[b.next:]...))
	}
	l.ready, l.Finalizing = reuse(l.ready), false
	l.Caches.Spill()
	for generation, n := range b.freed {
		if n != 0 {
			l.Shared.Book.Freed(&l.Counts, uint64(generation), n, b.bytes[generation])
		}
	}
}

// reuse empties a buffer, and drops one that a backlog has blown up.
func reuse(buffer []entry) []entry {
	if cap(buffer) > 4*garbage.MaxRing {
		return nil
	}
	return buffer[:0]
}

// A finalizer that borrows a handle of its own may set off the next finalizer inside
// itself, and that one the next. Goroutines have no identity by which to tell such a
// chain from batches that run side by side. So the batches of all domains are counted,
// and one that finds many under way looks at the depth of its own stack.
const (
	suspectFrom = 4   // batches in one stripe
	maxFrames   = 256 // from which finalizers are left to the backlog
)

var batchesUnderWay [16]struct {
	count atomic.Int32 // not for the explorer to see
	_     atomicx.Pad
}

func (b *batch) isTooDeep(l *Local) bool {
	if b.nesting == nil {
		var caller [1]uintptr
		b.nesting = &batchesUnderWay[l.Entry.Number%len(batchesUnderWay)].count
		b.tooDeep = b.nesting.Add(1) >= suspectFrom && !l.Thorough && runtime.Callers(maxFrames, caller[:]) > 0
	}
	return b.tooDeep
}
