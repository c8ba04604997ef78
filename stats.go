package reclaim

import (
	"fmt"
	"time"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/stall"
)

// Stats describes a domain. The counts are exact when it is at rest, and close
// while it works. It encodes as JSON, so that this publishes it:
//
//	expvar.Publish("reclaim", expvar.Func(func() any { return d.Stats() }))
type Stats struct {
	// Scheme is the name of the domain's scheme.
	Scheme string
	// Fence names the way in which the domain makes readers' guards visible to the goroutines
	// that free nodes. It is "membarrier" on linux/amd64. It is "atomic" on other platforms,
	// under WithPortableFences, or if the system refuses membarrier(2). It is
	// "stop-the-world", which is slow, if the system began to refuse that call after the
	// domain was made.
	Fence string
	// Live counts the nodes that are allocated and not retired.
	Live int64
	// Pending counts the nodes that are retired and not yet freed.
	Pending int64
	// Freed counts the nodes freed since the domain was made.
	Freed int64
	// PendingBytes is the weight of the pending nodes. See WithWeight.
	PendingBytes int64
	// ReservedBytes is the memory of all arenas, on and off the heap. It counts their slabs
	// and what Arena.Charge has added, but not the pages that were given back.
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

// AddPending adds nodes to [Stats.Pending], and bytes to [Stats.PendingBytes] and to what
// counts against [WithByteBudget]. It is for a finalizer that postpones its real work, for
// instance until another finalizer has run. The domain counts that finalizer's node as
// freed, so the finalizer calls AddPending to keep the postponed work in the figures.
// Whoever does the work later calls AddPending with the same numbers negated. Drain does
// not wait for what AddPending has counted.
func (d *Domain) AddPending(nodes, bytes int64) {
	d.putOff.Add(uint64(nodes))
	d.putOffBytes.Add(uint64(bytes))
	d.book.Budget.Spend(uint64(bytes))
}

// Leaks returns an error if a handle is still held or, when none is, if a node is allocated
// and not retired. Call it at the end of a test, when nothing uses the domain any more, and
// never from a finalizer. In the checked build the error says where each leaked handle,
// guard, region or node was made.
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
