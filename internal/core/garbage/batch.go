// Package garbage holds retired nodes until they are safe to free: a Batch for one
// goroutine, and a List of ordered batches that all share.
//
// Both hold nodes by the run. A run is the addresses of nodes that have one class, one weight,
// one generation and one stamp, and it is counted and moved as a whole.
package garbage

import (
	"slices"

	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/core/tally"
)

// After reports whether stamp a is later than b. Stamps may wrap, so long as
// those in use lie within half the range of each other.
func After(a, b uint64) bool { return int64(a-b) > 0 }

// Header is what the nodes of a run have in common.
type Header struct {
	Class *alloc.Class
	Tag   tally.Tag
	Stamp uint64
}

// HeaderOf returns the header of a retired node.
func HeaderOf(n alloc.Node, stamp uint64) Header { return Header{n.Class(), n.Tag(), stamp} }

// Node returns one node of a run.
func (h Header) Node(address uintptr) alloc.Node { return h.Class.Retired(address, h.Tag) }

// Run is a header and the number of its nodes, at least 1.
type Run struct {
	Header
	Len int
}

// Batch is a queue of runs. The zero Batch is empty.
type Batch struct {
	runs  []Run     // those before firstRun are gone
	nodes []uintptr // of all runs in turn; those before firstNode are gone

	firstRun, firstNode int
}

// Len returns the number of nodes.
func (b *Batch) Len() int { return len(b.nodes) - b.firstNode }

// View returns the runs and their nodes. They are good until the batch changes, and the caller
// may overwrite the nodes that it is going to drop.
func (b *Batch) View() ([]Run, []uintptr) { return b.runs[b.firstRun:], b.nodes[b.firstNode:] }

// Push appends one node.
func (b *Batch) Push(h Header, address uintptr) {
	b.nodes = append(b.nodes, address)
	b.cover(h, 1)
}

// Add appends nodes, at least 1.
func (b *Batch) Add(h Header, nodes []uintptr) {
	b.nodes = append(b.nodes, nodes...)
	b.cover(h, len(nodes))
}

// cover makes a run of the last n nodes, or adds them to the run before if that is alike.
func (b *Batch) cover(h Header, n int) {
	if i := len(b.runs) - 1; i >= 0 && b.runs[i].Header == h {
		b.runs[i].Len += n
	} else {
		b.runs = append(b.runs, Run{h, n})
	}
}

// Room returns space for between 1 and n more nodes. [Batch.Commit] makes a run of what was
// written there, if nothing else has changed the batch meanwhile.
func (b *Batch) Room(n int) []uintptr {
	const least = 16
	b.nodes = slices.Grow(b.nodes, min(n, least))
	return b.nodes[len(b.nodes):min(cap(b.nodes), len(b.nodes)+n)]
}

// Commit appends the first n nodes of the last Room, at least 1.
func (b *Batch) Commit(h Header, n int) {
	b.nodes = b.nodes[:len(b.nodes)+n]
	b.cover(h, n)
}

// Clear removes all nodes.
func (b *Batch) Clear() { b.runs, b.nodes, b.firstRun, b.firstNode = b.runs[:0], b.nodes[:0], 0, 0 }

// Drop removes n nodes of the first run.
func (b *Batch) Drop(n int) {
	r := &b.runs[b.firstRun]
	r.Len -= n
	if b.firstNode += n; b.Len() == 0 {
		b.Clear()
	} else if r.Len == 0 {
		b.firstRun++
	}
}

// DropRuns removes so many whole runs, which have so many nodes.
func (b *Batch) DropRuns(runs, nodes int) {
	b.firstRun += runs
	if b.firstNode += nodes; b.Len() == 0 {
		b.Clear()
	}
}

// moveRuns moves so many whole runs to dst, which have so many nodes.
func (b *Batch) moveRuns(dst *Batch, runs, nodes int) {
	if nodes == 1 { // spares the calls of memmove
		dst.runs, dst.nodes = append(dst.runs, b.runs[b.firstRun]), append(dst.nodes, b.nodes[b.firstNode])
	} else {
		dst.runs = append(dst.runs, b.runs[b.firstRun:][:runs]...)
		dst.nodes = append(dst.nodes, b.nodes[b.firstNode:][:nodes]...)
	}
	b.DropRuns(runs, nodes)
}

// MoveTo moves up to most nodes from the front to dst, and returns how many.
func (b *Batch) MoveTo(dst *Batch, most int) int {
	runs, nodes := b.View()
	if len(nodes) <= most {
		b.moveRuns(dst, len(runs), len(nodes))
		return len(nodes)
	}
	whole, n := 0, 0
	for ; n+runs[whole].Len <= most; whole++ {
		n += runs[whole].Len
	}
	if whole > 0 {
		b.moveRuns(dst, whole, n)
	}
	if n < most {
		dst.Add(runs[whole].Header, nodes[n:most])
		b.Drop(most - n)
	}
	return most
}

// MoveUpTo moves the leading runs that are not stamped after limit to dst, and returns how many
// nodes they have.
func (b *Batch) MoveUpTo(dst *Batch, limit uint64) (n int) {
	runs, _ := b.View()
	whole := 0
	for ; whole < len(runs) && !After(runs[whole].Stamp, limit); whole++ {
		n += runs[whole].Len
	}
	if n > 0 {
		b.moveRuns(dst, whole, n)
	}
	return n
}

// MoveUntil moves the nodes to dst that come before the first of which stop is true.
func (b *Batch) MoveUntil(dst *Batch, stop func(n alloc.Node, stamp uint64) bool) {
	runs, nodes := b.View()
	r, end := &runs[0], runs[0].Len
	for i, next := 0, 1; i < len(nodes); i++ {
		if i == end {
			r, next = &runs[next], next+1
			end += r.Len
		}
		if stop(r.Node(nodes[i]), r.Stamp) {
			b.MoveTo(dst, i)
			return
		}
	}
	b.MoveTo(dst, len(nodes))
}

// Compact reuses the space of the nodes that are gone, once they are the greater part. It is
// for a batch that may never run empty.
func (b *Batch) Compact() {
	if b.firstNode > b.Len()+minCompacted {
		runs, nodes := b.View()
		*b = Batch{runs: b.runs[:copy(b.runs, runs)], nodes: b.nodes[:copy(b.nodes, nodes)]}
	}
}

const minCompacted = 64

// Shrink lets go of an empty batch's memory, if that has room for over so many nodes.
func (b *Batch) Shrink(nodes int) {
	if cap(b.nodes) > nodes && b.Len() == 0 {
		*b = Batch{}
	}
}

// merge moves all of src in, and keeps the runs in the order of their stamps. It moves only the
// few of its own that overlap, by way of the empty batch spare.
func (b *Batch) merge(src, spare *Batch) {
	earliest := src.runs[src.firstRun].Stamp
	runs, nodes := len(b.runs), len(b.nodes)
	for runs > b.firstRun && After(b.runs[runs-1].Stamp, earliest) {
		runs--
		nodes -= b.runs[runs].Len
	}
	spare.runs, spare.nodes = append(spare.runs, b.runs[runs:]...), append(spare.nodes, b.nodes[nodes:]...)
	b.runs, b.nodes = b.runs[:runs], b.nodes[:nodes]
	for spare.Len() > 0 {
		next := spare.runs[spare.firstRun]
		src.MoveUpTo(b, next.Stamp)
		spare.moveRuns(b, 1, next.Len)
	}
	src.MoveTo(b, src.Len())
}
