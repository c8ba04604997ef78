package hashtable

import (
	"runtime"

	"github.com/reclaim/reclaim"
)

// Clear empties the table in one step. The caller takes all of the former entries from the
// result, and retires them.
//
// Calls that began earlier may still use the former array, until their bucket is sealed.
// They count as having come just before Clear, which no later call can contradict, since
// none sees that array.
func (t *Table[N]) Clear() *Detached[N] {
	empty, _ := emptyArray(&t.config) // a table that is refused its capacity grows as any other
	for a := t.current.Load(); a != nil; a = t.current.Load() {
		if t.current.CompareAndSwap(a, empty) {
			return &Detached[N]{array: a}
		}
	}
	empty.abandon()
	panic(t.config.Closed)
}

// Close is like Clear, and ends the use of the table. It is called once.
func (t *Table[N]) Close() *Detached[N] { return &Detached[N]{array: t.current.Swap(nil)} }

// Detached has the entries that a table had. It belongs to one goroutine.
type Detached[N any] struct {
	array  *array[N] // nil after the last entry
	frozen bool
	// The next spot to look at, and the next bucket after its own.
	line         *line[N]
	spot, bucket int
}

// Next returns an entry, or nil after the last, when the memory goes back. The node is the
// caller's to retire. If a finalizer panics in Next, a later call carries on.
func (d *Detached[N]) Next(h *reclaim.Handle) (node reclaim.MarkedPtr[N]) {
	a := d.array
	if a == nil {
		return node
	}
	if !d.frozen {
		d.freeze(h)
	}
	for d.line != nil || d.bucket < len(a.buckets) {
		switch {
		case d.line == nil:
			d.line = &a.buckets[d.bucket]
			d.bucket++
		case d.spot == lineSpots:
			d.line, d.spot = a.next(d.line), 0
		default:
			entry := d.line.spots[d.spot].Load()
			if d.spot++; entry.Mark()&frozen != 0 {
				runtime.KeepAlive(a)
				return entry
			}
		}
	}
	d.array = nil
	a.abandon()
	return node
}

func (d *Detached[N]) freeze(h *reclaim.Handle) {
	a := d.array
	g := a.config.Guard(h)
	defer g.Release()
	a.fillAll(h, g)
	for i := range a.buckets {
		a.freeze(g, &a.buckets[i], 0)
	}
	d.frozen = true
}
