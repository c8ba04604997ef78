package reclaim

import "github.com/reclaim/reclaim/internal/atomicx"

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
	// ReservedBytes is the size of all slabs, on and off the heap.
	ReservedBytes int64
	// Handles counts the handles that are held, by Drain and the timer too.
	Handles int64
	// Stall is the longest stall that is going on, or the zero Stall.
	Stall Stall `json:",omitzero"`
}

// Stats returns the domain's figures. It may be called at any time, also from a
// finalizer and after Close, and takes time in proportion to the handles.
func (d *Domain) Stats() Stats {
	s := d.stats()
	if d.closed.Load() == 0 {
		s.Pending += max(0, int64(d.waiting.Load()))
		s.PendingBytes += max(0, int64(d.waitingBytes.Load()))
	}
	return s
}

// AddPending adds to [Stats.Pending] and [Stats.PendingBytes], and does nothing else.
// It is for a finalizer that must put its real work off until another has run: it adds
// what it has left undone, and subtracts the same once that is done.
func (d *Domain) AddPending(nodes, bytes int64) {
	d.waiting.Add(uint64(nodes))
	d.waitingBytes.Add(uint64(bytes))
}

func (d *Domain) stats() Stats {
	d.mu.Lock()
	defer d.mu.Unlock()
	t := d.sum()
	held, _ := d.countHeld()
	s := Stats{
		Scheme:        d.plan.Name,
		Fence:         atomicx.FenceName(d.light),
		Live:          max(0, int64(t.allocated-t.retired[0]-t.retired[1])),
		Pending:       t.pending(),
		Freed:         int64(t.freed[0] + t.freed[1]),
		PendingBytes:  max(0, int64(t.bytes)),
		ReservedBytes: max(0, int64(d.reserved.Load())),
		Handles:       int64(held),
	}
	if stall, _ := d.stalls.longest(d.stalls.sweeps); s.Pending > 0 && stall.Duration >= tickEvery {
		s.Stall = stall
	}
	return s
}

// counters are a member's share of the totals. Only its holder writes them.
type counters struct {
	allocated      atomicx.Uint64
	retired, freed [2]atomicx.Uint64 // by generation
	bytes          atomicx.Uint64    // weight retired less weight freed
}

func (c *counters) retiredInAll() uint64 { return c.retired[0].Own() + c.retired[1].Own() }

type totals struct {
	generation     uint64
	allocated      uint64
	retired, freed [2]uint64
	bytes          uint64
}

func (t totals) pendingIn(generation int) int64 {
	return int64(t.retired[generation] - t.freed[generation])
}

func (t totals) pending() int64 { return t.pendingIn(0) + t.pendingIn(1) }

func (t *totals) addFreed(c *counters) {
	t.freed[0] += c.freed[0].Load()
	t.freed[1] += c.freed[1].Load()
}

func (t *totals) addRest(c *counters) {
	t.retired[0] += c.retired[0].Load()
	t.retired[1] += c.retired[1].Load()
	t.allocated += c.allocated.Load()
	t.bytes += c.bytes.Load()
}

func (d *Domain) totals() totals {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.sum()
}

// sum adds up all counters. The caller holds d.mu.
//
// It reads every count of freed nodes before any count of retired ones. Both
// only grow, and a node is counted as retired first. So if the two sums are
// equal, nothing was pending at the moment between the two passes.
func (d *Domain) sum() totals {
	t := d.departed
	t.generation = d.generation.Load()
	for m := range d.everyone {
		t.addFreed(&m.counts)
	}
	for m := range d.everyone {
		t.addRest(&m.counts)
	}
	return t
}
