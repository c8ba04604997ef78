// Package tally counts a domain's nodes. Each member has counts that only its holder
// writes, and a sum goes through all members. Every count of nodes only grows, and a
// node is counted as retired before it is counted as freed.
package tally

import (
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/roster"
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
type Counts struct {
	allocated      atomicx.Uint64
	retired, freed [2]atomicx.Uint64 // by generation
	bytes          atomicx.Uint64    // weight retired less weight freed
}

// Allocated counts a new node.
func (c *Counts) Allocated() { c.allocated.StoreRelease(c.allocated.Own() + 1) }

// Retired counts a retired node. The store is a fence if asked, and the caller then
// wakes the timer; package maintain has the other side.
func (c *Counts) Retired(t Tag, fenced bool) {
	c.bytes.StoreRelease(c.bytes.Own() + uint64(t>>1))
	c.retired[t&1].StoreFenced(c.retired[t&1].Own()+1, fenced)
}

// RetiredInAll returns how many nodes the member has retired.
func (c *Counts) RetiredInAll() uint64 { return c.retired[0].Own() + c.retired[1].Own() }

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

// Depart takes over the counts of a dropped member. Like Abandon and Sum, it needs the
// domain's lock.
func (b *Book) Depart(c *Counts) {
	b.departed.addFreed(c)
	b.departed.addRest(c)
}

// Abandon takes nodes that will never be retired off the count of live ones.
func (b *Book) Abandon(nodes int64) { b.departed.allocated -= uint64(nodes) }

// Sum adds up all counts. It reads every count of freed nodes before any count of
// retired ones. So if the two sums are equal, nothing was pending at the moment between
// the two passes.
func (b *Book) Sum(r *roster.Roster, countsOf func(*roster.Entry) *Counts) Totals {
	t := b.departed
	t.generation = b.generation.Load()
	for e := range r.All {
		t.addFreed(countsOf(e))
	}
	for e := range r.All {
		t.addRest(countsOf(e))
	}
	return t
}

// Totals is a sum of counts.
type Totals struct {
	generation, allocated, bytes uint64
	retired, freed               [2]uint64
}

func (t *Totals) addFreed(c *Counts) {
	t.freed[0] += c.freed[0].Load()
	t.freed[1] += c.freed[1].Load()
}

func (t *Totals) addRest(c *Counts) {
	t.retired[0] += c.retired[0].Load()
	t.retired[1] += c.retired[1].Load()
	t.allocated += c.allocated.Load()
	t.bytes += c.bytes.Load()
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
