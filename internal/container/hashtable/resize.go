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
// its size for now. Upkeep may run finalizers.
func (t *Table[N]) Upkeep(h *reclaim.Handle, hash uint64) {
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
		t.upkeep(h, a, fills)
	}
}

func (t *Table[N]) upkeep(h *reclaim.Handle, a *array[N], fills uint64) {
	g := t.config.Guard(h)
	defer g.Release()
	if a.older.Load() != nil {
		end := a.ahead.Add(fills)
		for i := end - fills; i < min(end, uint64(len(a.buckets))); i++ {
			a.fill(h, g, i)
		}
	}
	// A sum that was interrupted may be far too low, and would shrink the table too much.
	entries := max(a.entries.sum(), a.entries.sum())
	// A refusal is slow, so the next try waits until the number has changed by a sixteenth.
	refused := int(a.refused.Load())
	if size := a.sizeFor(entries); size != len(a.buckets) && max(entries-refused, refused-entries) >= refused/16 {
		t.resize(h, g, a, size, entries)
	}
}

// sizeFor returns the number of buckets that should follow a's.
func (a *array[N]) sizeFor(entries int) int {
	switch size := len(a.buckets); {
	case entries > maxLoad*size && size != a.config.MaxBuckets:
		return 2 * size
	case entries < size && size > minBuckets:
		return max(minBuckets, 1<<bits.Len(uint(entries))/2)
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
	case err != nil:
		a.refused.Store(uint64(entries))
	case !t.current.CompareAndSwap(a, next):
		next.abandon()
	case size < len(a.buckets)/2, size < len(a.buckets) && manyBuckets <= size && size <= fewBuckets:
		next.fillAll(h, g) // too few entries are left for their removals to do it
	}
}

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
