package hashtable

import (
	"math/bits"

	"github.com/reclaim/reclaim"
)

const (
	// From this size on the counts are spread out, and only one update in upkeepEvery
	// sees to the table.
	manyBuckets = 32
	upkeepEvery = 16
	// At this pace an array is filled well before the next resize is due.
	fillsPerUpdate = 2
	// A table that halves to at most so many buckets may well be empty before enough of its
	// updates have seen to it.
	fewBuckets = 128
)

// Upkeep follows each insertion and removal. It fills a few buckets, so that lookups seldom
// have to and the older array can go. It doubles a table with more than maxLoad entries for
// each bucket, and shrinks one with less than one. A table that is refused the memory keeps
// its size for now.
//
// It reads entries with the caller's guard g, which then holds any or none. The release of a
// guard of its own would run the finalizers that are due, while the caller's is still in their way.
func (t *Table[N]) Upkeep(h *reclaim.Handle, g reclaim.GuardPtr[N], hash uint64) {
	a, fills := t.current.Load(), uint64(fillsPerUpdate)
	if a == nil {
		return // a finalizer has closed the table
	}
	if len(a.buckets) >= manyBuckets {
		if hash>>16%upkeepEvery != 0 {
			return
		}
		fills *= upkeepEvery
	}
	if a.older.Load() != nil || a.sizeFor(a.entries.sum()) != len(a.buckets) {
		t.upkeep(h, g, a, fills)
	}
}

func (t *Table[N]) upkeep(h *reclaim.Handle, g reclaim.GuardPtr[N], a *array[N], fills uint64) {
	if a.older.Load() != nil {
		end := a.ahead.Add(fills)
		for i := end - fills; i < min(end, uint64(len(a.buckets))); i++ {
			a.fill(h, g, i)
		}
	}
	// The attempt is read first, so that a claim with a count older than it fails.
	last := attempt(a.attempt.Load())
	// A sum that was interrupted may be far too low, and would shrink the table too much.
	entries := max(a.entries.sum(), a.entries.sum())
	size, ours := a.sizeFor(entries), attempt(entries)<<1|underWay
	if size != len(a.buckets) && last.allowsAnother(entries) && a.attempt.CompareAndSwap(uint64(last), uint64(ours)) {
		defer a.attempt.CompareAndSwap(uint64(ours), uint64(ours&^underWay))
		t.resize(h, g, a, size, entries)
	}
}

// An attempt is a writer's claim to resize an array: the number of entries that it saw, and
// below that the bit underWay. Other writers go on in the array meanwhile, and allocate no
// successor of their own.
type attempt uint64

const underWay attempt = 1

// allowsAnother reports whether the number of entries has changed enough for a new attempt.
//
// A writer that is under way may have stopped for good, so its claim lapses after a change by
// half. The entries therefore grow geometrically with the successors that stopped writers hold,
// and those stay small beside the table that the entries need. An attempt that has ended was
// refused, which is slow, so the next waits for a change by a sixteenth.
func (last attempt) allowsAnother(entries int) bool {
	then := int(last >> 1)
	change := max(entries-then, then-entries)
	if last&underWay != 0 {
		return change > then/2
	}
	return change >= then/16
}

// sizeFor returns the number of buckets that should follow a's.
func (a *array[N]) sizeFor(entries int) int {
	switch size := len(a.buckets); {
	case entries > maxLoad*size && size != a.config.MaxBuckets:
		return 2 * size
	case entries < size:
		return min(size, max(minBuckets, a.config.leastBuckets(), 1<<bits.Len(uint(entries))/2))
	default:
		return size
	}
}

// resize replaces a, if it is still current, by an array of the given size, which is at
// most twice a's.
func (t *Table[N]) resize(h *reclaim.Handle, g reclaim.GuardPtr[N], a *array[N], size, entries int) {
	if a.fillAll(h, g); t.current.Load() != a {
		return
	}
	next, err := a.successor(size, entries)
	switch {
	case err != nil: // the table keeps its size
	case !t.current.CompareAndSwap(a, next):
		next.abandon()
	case size < len(a.buckets)/2, size < len(a.buckets) && manyBuckets <= size && size <= fewBuckets:
		next.fillAll(h, g) // too few entries are left for their removals to do it
	}
}

// Resizing reports whether the table has buckets that are still to be filled from an older array.
func (t *Table[N]) Resizing() bool { return t.mustCurrent().older.Load() != nil }

// FinishResize completes a resize, which gives the older array's memory back, and reports
// whether one was under way. It is for an owner at its limit. g may hold any node after.
func (t *Table[N]) FinishResize(h *reclaim.Handle, g reclaim.GuardPtr[N]) bool {
	a := t.mustCurrent()
	if a.older.Load() == nil {
		return false
	}
	a.fillAll(h, g)
	return true
}
