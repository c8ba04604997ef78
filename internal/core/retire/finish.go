package retire

import (
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/core/garbage"
	"github.com/reclaim/reclaim/internal/core/handshake"
	"github.com/reclaim/reclaim/internal/memory/ledger"
)

// maxBuffer is the most nodes that a member's lists keep room for, once a backlog has gone.
const maxBuffer = 4 * MaxKept

// finalizing is the state of a member's batch: one run of finalizeReady.
type finalizing struct {
	current    alloc.Node // the node whose finalizer is running, if any
	generation uint64     // of that node
	skipped    garbage.Batch
	held       []*alloc.Arena // the closed arenas that the finalizers have used
	stripe     int            // in batchesUnderWay
}

// HasReady reports whether Finish has anything to do.
func (l *Local) HasReady() bool { return l.ready.Len() != 0 }

// Finish finalizes and recycles the ready nodes. Every call into the library that may
// free nodes ends with it.
func (l *Local) Finish() {
	if l.ready.Len() != 0 {
		l.freeReady()
	}
}

func (l *Local) freeReady() {
	if l.words.Own()&handshake.Finalizing != 0 {
		return
	}
	if quota := l.recycleLeading(l.Shared.WorkLimit); l.ready.Len() > 0 {
		l.finalizeReady(quota)
	}
	l.ready.Shrink(maxBuffer)
}

// recycleLeading frees the leading runs that have no finalizer, up to a quota of nodes, and
// returns what is left of that.
func (l *Local) recycleLeading(quota int) int {
	s, before := l.Enter()
	for quota > 0 && l.ready.Len() > 0 {
		runs, nodes := l.ready.View()
		if runs[0].Class.Arena.Finalize != nil {
			break
		}
		generation, whole, n, bytes := runs[0].Tag.Generation(), 0, 0, uint64(0)
		for ; whole < len(runs); whole++ {
			r := &runs[whole]
			if r.Class.Arena.Finalize != nil || r.Tag.Generation() != generation || n+r.Len > quota {
				break
			}
			n, bytes = n+r.Len, bytes+uint64(r.Len)*r.Tag.Weight()
		}
		if whole > 0 {
			l.ready.DropRuns(whole, n)
			s.put(runs[:whole], nodes)
		} else {
			n, bytes = quota, uint64(quota)*runs[0].Tag.Weight()
			l.ready.Drop(n)
			s.put([]garbage.Run{{Header: runs[0].Header, Len: n}}, nodes)
		}
		l.Shared.Book.Freed(&s.counts, generation, uint64(n), bytes)
		quota -= n
	}
	s.Caches.Spill()
	if l.ready.Len() > 0 {
		// A finalizer's retire may be of another generation, and one after a backlog must help.
		s.endRun()
	}
	l.Leave(before)
	return quota
}

// put makes the slots of some runs free. Runs of one class go together.
func (s *Stock) put(runs []garbage.Run, nodes []uintptr) {
	for i, from, to := 0, 0, 0; i < len(runs); i++ {
		class := runs[i].Class
		if to += runs[i].Len; i+1 < len(runs) && runs[i+1].Class == class {
			continue
		}
		if class.Arena.BeforeFreeing(); ledger.Enabled {
			for _, address := range nodes[from:to] {
				class.Ledger.Freeing(address)
			}
		}
		if to-from > 1 || !s.Caches.PutOne(class, nodes[from]) {
			s.Caches.Put(class, nodes[from:to])
		}
		from = to
	}
}

// finalizeReady is the only place where finalizers run. What they free in turn is appended
// to the ready list and found by the same loop, so a chain needs no stack.
func (l *Local) finalizeReady(quota int) {
	l.words.StoreRelease(l.words.Own() | handshake.Finalizing)
	nesting := &batchesUnderWay[l.stripe].count
	tooDeep := nesting.Add(1) >= suspectFrom && !l.Thorough && stackIsDeep()
	defer l.endBatch(nesting)
	for announced := 0; quota > 0 && l.ready.Len() > 0; {
		runs, nodes := l.ready.View()
		h := runs[0].Header
		finalize := h.Class.Arena.Finalize
		if finalize == nil {
			quota = l.recycleLeading(quota)
			continue
		}
		if announced == 0 {
			h.Class.Arena.BeforeFreeing()
			announced = runs[0].Len
		}
		announced--
		node := h.Node(nodes[0])
		l.ready.Drop(1)
		if quota--; l.SkipFinalizers || tooDeep {
			l.skipped.Push(h, node.Address())
			continue
		}
		if ledger.Enabled {
			h.Class.Ledger.Freeing(node.Address())
		}
		l.current, l.generation = node, h.Tag.Generation()
		finalize(l.words, node.Address())
		l.recycleCurrent()
	}
}

func (l *Local) recycleCurrent() {
	node := l.current
	l.current = alloc.Node{}
	s, before := l.Enter()
	if !s.Caches.PutOne(node.Class(), node.Address()) {
		s.Caches.Put(node.Class(), []uintptr{node.Address()})
	}
	l.Shared.Book.Freed(&s.counts, node.Tag().Generation(), 1, node.Tag().Weight())
	l.Leave(before)
}

// endBatch also runs when a finalizer panics. That node is freed all the same, and the
// rest go to the backlog.
func (l *Local) endBatch(nesting *atomic.Int32) {
	nesting.Add(-1)
	l.words.StoreRelease(l.words.Own() &^ handshake.Finalizing)
	if l.current.Class() != nil {
		l.recycleCurrent()
	}
	for _, a := range l.held {
		a.Unhold()
	}
	l.held = nil

	l.Shared.backlog.Add(&l.skipped)
	l.Shared.backlog.Add(&l.ready)
	s, before := l.Enter()
	s.Caches.Spill()
	l.Leave(before)
}

// Hold lets the finalizers of this batch use a closed arena. It reports whether the arena's
// memory is still there.
func (l *Local) Hold(a *alloc.Arena) bool {
	if slices.Contains(l.held, a) {
		return true
	}
	if !a.Hold() {
		return false
	}
	l.held = append(l.held, a)
	return true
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

func stackIsDeep() bool {
	var caller [1]uintptr
	return runtime.Callers(maxFrames, caller[:]) > 0
}
