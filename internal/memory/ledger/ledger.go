// Package ledger is the memory of the checked build: it knows where each node
// of an arena was retired and freed, and keeps freed slots out of use, poisoned,
// for long enough to catch whoever still touches them.
//
// The word before a node is its trap: zero while the node may be used, and
// afterwards the address of a func that panics. markedptr.Ptr.Get springs it.
// A live node of a strict arena has a trap too, marked as [unguardedOnly].
package ledger

import (
	"fmt"
	"reflect"
	"sync"
	"sync/atomic"

	"github.com/reclaim/reclaim/internal/base/sim"
	"github.com/reclaim/reclaim/internal/memory/slab"
)

const (
	quarantineSlots = 4096
	quarantineBytes = 1 << 20
)

// unguardedOnly is set in a trap that looks for a missing guard, and that GetOwned passes.
// Package markedptr has the same constant.
const unguardedOnly = 1

// Ledger follows the nodes of one arena. It does nothing that the explorer
// schedules, so its mutex never blocks a thread of a run.
type Ledger struct {
	nodeType reflect.Type
	size     uintptr // of the node and the rest of its slot
	spans    []span

	mu         sync.Mutex
	records    map[uintptr]*record // nodes that are retired or in quarantine
	quarantine []uintptr           // oldest first
}

type record struct {
	retired, freed Stack
	freeing        bool
	trap           func()
}

// forgotten is the trap of a free slot that has left quarantine.
var forgotten = func() {
	Fail("use after free: the node was freed so long ago that its history is gone")
}

// New returns the ledger of nodes of a type. What lies at a node's address is a whole, which
// starts with the node, and then so many bytes with no pointers.
func New(nodeType, whole reflect.Type, tail uintptr) *Ledger {
	spans := addSpan(spansOf(whole, 0, nil), span{from: whole.Size(), to: whole.Size() + min(tail, maxPoisoned)})
	return &Ledger{nodeType: nodeType, size: whole.Size() + tail, spans: spans, records: map[uintptr]*record{}}
}

// Fail reports a misuse.
func Fail(format string, args ...any) {
	message := "reclaim: " + fmt.Sprintf(format, args...)
	if sim.Enabled && sim.Active() {
		sim.Fail(message) // before a deferred call can bury it under another panic
	}
	panic(message)
}

func trapOf(node uintptr) *atomic.Uint64 { return slab.At[atomic.Uint64](node - 8) }

// MustBeLive panics if a node was retired before.
func (l *Ledger) MustBeLive(node uintptr) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.mustBeLive(node)
}

func (l *Ledger) mustBeLive(node uintptr) {
	if r := l.records[node]; r != nil {
		Fail("double retire of a %v\nfirst retired at:\n%v", l.nodeType, r.retired)
	}
	if trapOf(node).Load() == uint64(slab.Address(&forgotten)) {
		Fail("double retire of a %v, which was freed so long ago that its history is gone", l.nodeType)
	}
}

// Retired notes that a node was retired, and panics if it was before.
func (l *Ledger) Retired(node uintptr) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.mustBeLive(node)
	l.records[node] = &record{retired: Origin()}
}

// Freeing panics unless the node is retired and not yet being freed.
func (l *Ledger) Freeing(node uintptr) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch r := l.records[node]; {
	case r == nil:
		Fail("double free: the scheme freed a %v that is not retired", l.nodeType)
	case r.freeing:
		Fail("double free: the scheme freed a %v twice\nretired at:\n%v\nfreed at:\n%v", l.nodeType, r.retired, r.freed)
	default:
		r.freed, r.freeing = Origin(), true
	}
}

// Quarantine poisons a freed slot and keeps it. It returns the slot that may be
// reused in its place, or 0.
func (l *Ledger) Quarantine(node uintptr) uintptr {
	l.mu.Lock()
	defer l.mu.Unlock()
	r := l.records[node]
	r.trap = func() {
		Fail("use after free of a %v\nretired at:\n%v\nfreed at:\n%v", l.nodeType, r.retired, r.freed)
	}
	trapOf(node).Store(uint64(slab.Address(&r.trap)))
	l.poison(node, false)
	l.quarantine = append(l.quarantine, node)
	if n := len(l.quarantine); sim.ReusesSlots() || n > quarantineSlots || n > 1 && uintptr(n)*l.size > quarantineBytes {
		return l.discharge()
	}
	return 0
}

// Oldest takes one slot out of quarantine. It returns 0 if there is none.
func (l *Ledger) Oldest() uintptr {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.quarantine) == 0 {
		return 0
	}
	return l.discharge()
}

// Flush empties the quarantine and returns its slots.
func (l *Ledger) Flush() []uintptr {
	l.mu.Lock()
	defer l.mu.Unlock()
	var slots []uintptr
	for len(l.quarantine) > 0 {
		slots = append(slots, l.discharge())
	}
	return slots
}

func (l *Ledger) discharge() uintptr {
	node := l.quarantine[0]
	l.quarantine = l.quarantine[1:]
	r := l.records[node]
	trapOf(node).Store(uint64(slab.Address(&forgotten)))
	delete(l.records, node)
	if !l.poison(node, true) {
		Fail("use after free: a %v was written to after it was freed\nretired at:\n%v\nfreed at:\n%v", l.nodeType, r.retired, r.freed)
	}
	return node
}
