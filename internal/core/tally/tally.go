// Package tally counts a domain's nodes. Each member has counts that one goroutine
// writes at a time, and a sum goes through all members. Every count of nodes only grows, and a
// node is counted as retired before it is counted as freed.
package tally

import (
	"github.com/reclaim/reclaim/internal/atomicx"
)

// Tag says how a retired node is counted: by its weight, and in which of two generations.
type Tag uint64

// TagOf returns the tag of a node. Only the lowest bit of the generation counts.
func TagOf(weight, generation uint64) Tag { return Tag(weight<<1 | generation&1) }

// Weight returns the node's weight in bytes.
func (t Tag) Weight() uint64 { return uint64(t >> 1) }

// Generation returns 0 or 1.
func (t Tag) Generation() uint64 { return uint64(t & 1) }

// Counts are a member's share of the totals.
//
// A node that joins the member's open run only adds to retired, which is also its place in
// the run. Its generation and its weight are counted when the run ends. Until then a sum
// takes them from the run's tag.
type Counts struct {
	retired       atomicx.Uint64
	run           atomicx.Uint64    // the Tag of the open run, or of the last
	tagged, freed [2]atomicx.Uint64 // by generation
	bytes         atomicx.Uint64    // weight tagged less weight freed
	atOnce        atomicx.Uint64    // nodes freed by their retire, which no other count has
}

// Retired returns how many nodes have been pending. Anyone may call it.
func (c *Counts) Retired() uint64 { return c.retired.Load() }

// Position is Retired for whoever writes the counts.
func (c *Counts) Position() uint64 { return c.retired.Own() }

// BeginRun says how the nodes count that Extend adds from now on.
func (c *Counts) BeginRun(t Tag) { c.run.StoreRelease(uint64(t)) }

// Extend counts a node of the open run.
func (c *Counts) Extend() { c.retired.StoreRelease(c.retired.Own() + 1) }

// EndRun completes the count of a run of so many nodes.
func (c *Counts) EndRun(t Tag, nodes uint64) {
	c.bytes.StoreRelease(c.bytes.Own() + nodes*t.Weight())
	c.tagged[t&1].StoreRelease(c.tagged[t&1].Own() + nodes)
}

// Add counts one retired node while no run is open. The store is a fence if asked, and the
// caller then wakes the timer; package maintain has the other side.
func (c *Counts) Add(t Tag, fenced bool) {
	c.EndRun(t, 1)
	c.retired.StoreFenced(c.retired.Own()+1, fenced)
}

// AddAtOnce counts a node that was retired and freed in one step.
func (c *Counts) AddAtOnce() { c.atOnce.StoreRelease(c.atOnce.Own() + 1) }

// Book is what a domain counts beyond its members' Counts.
type Book struct {
	generation atomicx.Uint64 // see Barrier
	Budget     Budget
	departed   Totals // of the members that were dropped; under the domain's lock
}

// Generation returns the generation of nodes that are retired now.
func (b *Book) Generation() uint64 { return b.generation.Load() }

// Freed counts nodes of one generation, of the given weight in all. It comes last in a
// node's life, since whoever sees the node as freed may give its memory back.
func (b *Book) Freed(c *Counts, generation, nodes, bytes uint64) {
	b.Budget.refund(bytes)
	c.bytes.StoreRelease(c.bytes.Own() - bytes)
	c.freed[generation&1].StoreRelease(c.freed[generation&1].Own() + nodes)
}

// Depart takes over counts that nobody writes any more, with the number of nodes that their
// member has allocated. Like Abandon and Sum, it needs the domain's lock.
func (b *Book) Depart(c *Counts, allocated uint64) {
	b.departed.AddFreed(c)
	b.departed.AddRetired(c, allocated)
}

// Abandon takes nodes that will never be retired off the count of live ones.
func (b *Book) Abandon(nodes int64) { b.departed.allocated -= uint64(nodes) }

// Sum starts a sum of all counts. The caller goes through the members twice, first with
// AddFreed and then with AddRetired. So if the sums of freed and of retired nodes are equal,
// nothing was pending at the moment between the two passes.
func (b *Book) Sum() Totals {
	t := b.departed
	t.generation = b.generation.Load()
	return t
}

// Totals is a sum of counts.
type Totals struct {
	generation, allocated, bytes uint64
	retired, freed               [2]uint64
}

// AddFreed is the first pass of a sum.
func (t *Totals) AddFreed(c *Counts) {
	atOnce := c.atOnce.Load()
	t.retired[0] += atOnce
	t.freed[0] += atOnce + c.freed[0].Load()
	t.freed[1] += c.freed[1].Load()
}

// AddRetired is the second. It reads the run's tag first. If that is a later run's, then the
// nodes that were in the open run when the call began are tagged by now. If the run ends during
// the call, its nodes may count in the wrong generation. Theirs does not look empty for that,
// since a run is open only behind a pending node of its own generation.
func (t *Totals) AddRetired(c *Counts, allocated uint64) {
	t.allocated += allocated
	run, retired := Tag(c.run.Load()), c.retired.Load()
	tagged := [2]uint64{c.tagged[0].Load(), c.tagged[1].Load()}
	open := uint64(max(0, int64(retired-tagged[0]-tagged[1])))
	tagged[run.Generation()] += open
	t.retired[0] += tagged[0]
	t.retired[1] += tagged[1]
	t.bytes += c.bytes.Load() + open*run.Weight()
}

func (t Totals) pendingIn(generation int) int64 {
	return int64(t.retired[generation] - t.freed[generation])
}

// Live returns the nodes that are allocated and not retired.
func (t Totals) Live() int64 { return int64(t.allocated) - t.Retired() }

// Retired returns the nodes ever retired.
func (t Totals) Retired() int64 { return int64(t.retired[0] + t.retired[1]) }

// Freed returns the nodes ever freed.
func (t Totals) Freed() int64 { return int64(t.freed[0] + t.freed[1]) }

// Pending returns the nodes that are retired and not freed.
func (t Totals) Pending() int64 { return t.Retired() - t.Freed() }

// PendingBytes returns their weight.
func (t Totals) PendingBytes() int64 { return int64(t.bytes) }

// Barrier waits for the nodes that were retired before its first use, while others go
// on retiring.
//
// Each retired node is counted in one of two generations: the domain's current one, or
// that of the node whose finalizer retires it. So once a generation has been seen empty,
// nothing older than that moment is left in it. The barrier switches the domain to the
// other generation to let the current one run dry.
type Barrier struct{ emptied [2]bool }

// Left returns how many nodes the barrier may still be waiting for, by fresh totals.
func (w *Barrier) Left(b *Book, t Totals) (n int64) {
	for g := range w.emptied {
		if w.emptied[g] = w.emptied[g] || t.pendingIn(g) <= 0; !w.emptied[g] {
			n += t.pendingIn(g)
		}
	}
	if current := int(t.generation & 1); !w.emptied[current] && t.pendingIn(current^1) <= 0 {
		b.generation.CompareAndSwap(t.generation, t.generation+1)
	}
	return n
}
