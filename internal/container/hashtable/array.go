package hashtable

import (
	"math/bits"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
)

// An array is the table at one size: a power of two of buckets, in the order of their
// hashes, and their overflow lines.
//
// Once all its entries are frozen and have moved on, an array is obsolete, and its memory
// is given back, which may turn any word of it to zero. That needs no care from those who
// look up, replace or remove: a zero spot matches nothing, and a zero header sends them
// back to the current array. But a zero spot looks free, so those who fill spots enter
// the array as writers, and the last to leave gives the memory back.
type array[N any] struct {
	buckets []line[N]
	// older has the entries of the buckets that are not filled. It is nil once all are.
	older    atomicx.Pointer[array[N]]
	overflow atomicx.Pointer[segments[N]] // set once
	block    *block[N]                    // of the buckets

	// These are seldom written, and no lookup needs them. They are part of the gap that keeps the
	// counts after them off the lookups' cache line, which makes a small table smaller.
	entries *counter // handed on by a resize, and not by Clear
	config  *Config[N]
	state   atomicx.Uint64
	attempt atomicx.Uint64 // the last attempt to replace the array
	_       [max(atomicx.CacheLine, 40) - 40]byte

	writers counter
	lines   atomicx.Uint64 // overflow lines handed out
	fills   atomicx.Uint64 // buckets filled
	ahead   atomicx.Uint64 // Upkeep has taken on the filling of the buckets below
}

// The states of an array, in order.
const (
	live = iota
	obsolete
	released
)

func firstArray[N any](c *Config[N]) *array[N] {
	b := &block[N]{lines: make([]line[N], 1)}
	b.lines[0].header.Store(filled)
	return &array[N]{buckets: b.lines, block: b, entries: new(counter), config: c}
}

// emptyArray returns an array that has room for the capacity, or else with an error a firstArray.
func emptyArray[N any](c *Config[N]) (*array[N], error) {
	first := firstArray(c)
	if c.leastBuckets() == 1 {
		return first, nil
	}
	a, err := first.successor(c.leastBuckets(), c.Capacity)
	if err != nil {
		return first, err
	}
	for i := range a.buckets {
		a.buckets[i].header.Store(filled)
	}
	a.older.Store(nil)
	return a, nil
}

// successor returns an array of so many buckets, none filled, to follow a. It comes with
// more overflow lines than the entries are likely to need, as filling cannot be refused.
func (a *array[N]) successor(buckets, entries int) (*array[N], error) {
	b, err := newBlock(a.config, buckets, false)
	if err != nil {
		return nil, err
	}
	next := &array[N]{buckets: b.lines, block: b, entries: a.entries, config: a.config}
	lines := max(buckets/128, (entries-2*buckets)/lineSpots)
	if a.config.Limited {
		lines = max(lines, entries/entriesPerLine)
	}
	if err := next.reserveLines(lines); err != nil {
		next.abandon()
		return nil, err
	}
	if next.older.Store(a); buckets >= manyBuckets {
		next.writers.spread()
		next.entries.spread()
	}
	return next, nil
}

func (a *array[N]) indexOf(hash uint64) uint64 {
	index, _ := bits.Mul64(hash, uint64(len(a.buckets)))
	return index
}

// enter makes the caller a writer until leave, unless the array is obsolete.
//
// A writer counts itself and then reads the state, and abandon does the reverse. If the
// count comes first, abandon sees it and leaves the release to the writer. If the state
// does, the writer sees it and stays out.
func (a *array[N]) enter(h *reclaim.Handle) bool {
	if a.writers.add(h, 1); a.state.Load() == live {
		return true
	}
	a.leave(h)
	return false
}

func (a *array[N]) leave(h *reclaim.Handle) {
	if a.writers.add(h, -1); a.state.Load() == obsolete {
		a.releaseIfUnused()
	}
}

// abandon makes the array obsolete. It is called once.
func (a *array[N]) abandon() {
	a.state.Store(obsolete)
	a.releaseIfUnused()
}

func (a *array[N]) releaseIfUnused() {
	if a.writers.sum() != 0 || !a.state.CompareAndSwap(obsolete, released) {
		return
	}
	a.block.release(a.config)
	if all := a.overflow.Load(); all != nil {
		all.release(a.config)
	}
}
