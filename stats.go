package reclaim

import (
	"fmt"
	"time"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/stall"
)

// Stats describes a domain. The counts are exact when it is at rest, and close
// while it works. It encodes as JSON, so that this publishes it:
//
//	expvar.Publish("reclaim", expvar.Func(func() any { return d.Stats() }))
type Stats struct {
	// Scheme is the name of the domain's scheme.
	Scheme string
	// Fence is how readers are ordered against reclaimers. It is "membarrier" on
	// linux/amd64, and "atomic" elsewhere, under WithPortableFences, or if the system
	// refuses that call. It is "stop-the-world", which is slow, if the system began to
	// refuse it after the domain was made.
	Fence string
	// Live counts the nodes that are allocated and not retired.
	Live int64
	// Pending counts the nodes that are retired and not yet freed.
	Pending int64
	// Freed counts the nodes freed since the domain was made.
	Freed int64
	// PendingBytes is the weight of the pending nodes. See WithWeight.
	PendingBytes int64
	// ReservedBytes is the memory of all arenas, on and off the heap: their slabs,
	// less the pages that were given back, and what was charged to them.
	ReservedBytes int64
	// Handles counts the handles that are held, by Drain and the timer too.
	Handles int64
	// Stall is the longest stall that is going on, or the zero Stall.
	Stall Stall `json:",omitzero"`
}

// Stats returns the domain's figures. It may be called at any time, also from a
// finalizer and after Close, and takes time in proportion to the handles.
func (d *Domain) Stats() Stats {
	t := (*parts)(d).Totals()
	s := Stats{
		Scheme: d.plan.Name, Fence: atomicx.FenceName(d.heavyFence),
		Live: max(0, t.Live()), Pending: t.Pending(), Freed: t.Freed(), PendingBytes: max(0, t.PendingBytes()),
		ReservedBytes: max(0, d.arenas.Reserved()), Handles: int64((*parts)(d).Held()),
	}
	if report := d.keeper.Stalls.Longest(false); s.Pending > 0 && report.Duration >= stall.Interval {
		s.Stall = Stall(report)
	}
	if !d.roster.Closed() {
		s.Pending += max(0, int64(d.putOff.Load()))
		s.PendingBytes += max(0, int64(d.putOffBytes.Load()))
	}
	return s
}

// AddPending adds to [Stats.Pending] and [Stats.PendingBytes], and to what counts against
// [WithByteBudget]. It is for a finalizer that must put its real work off until another has run: it adds
// what it has left undone, and subtracts the same once that is done.
func (d *Domain) AddPending(nodes, bytes int64) {
	d.putOff.Add(uint64(nodes))
	d.putOffBytes.Add(uint64(bytes))
	d.book.Budget.Spend(uint64(bytes))
}

// Leaks returns an error if a handle is held, or else if a node is allocated and not
// retired. It is for the end of a test, when nothing uses the domain, and not for a
// finalizer. In the checked build the error says where each handle, guard, region or node was made.
func (d *Domain) Leaks() error {
	// The timer's handle is no leak.
	t, held := d.keeper.Look()
	if held > 0 {
		return fmt.Errorf("reclaim: leak: %d handles were never released%s", held, d.describeHeld())
	}
	if t.Live() > 0 {
		return fmt.Errorf("reclaim: leak: %d nodes were never retired%s", t.Live(), d.describeLive())
	}
	return nil
}

// Stall reports a handle that keeps retired nodes from being freed, such as a
// slow reader or one that was leaked with a guard open.
type Stall struct {
	// Duration is how long the handle has been seen in the way. The timer looks
	// ten times a second, so the truth may be up to 0.1 s longer.
	Duration time.Duration
	// Handle is the handle's ID, and Label is what SetLabel gave it.
	Handle int
	Label  string
	// Stack is where the handle was last pinned, or else borrowed. Only the
	// checked build records it.
	Stack string
}

// String describes the stall in a phrase.
func (s Stall) String() string { return stall.Report(s).String() }
