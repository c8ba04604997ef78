// Package hashtable is a lock-free hash table of pointers to nodes, which grows and
// shrinks without stopping its users. It knows nothing of keys: its owner hashes and
// compares them, and allocates and retires the nodes.
//
// A table is an array of buckets. A bucket is one cache line of spots, with overflow
// lines behind it if need be. A spot points to a node, and its mark has bits of the
// key's hash. So a lookup reads one line, and no node but its own. A node that the
// table has let in is an entry.
//
// What always holds:
//
//   - A key has at most one entry (insert.go). A node's key and hash never change.
//   - An entry stays in its spot until it is replaced, removed or frozen. A frozen spot
//     never changes again, and its entry lives on in the next array (migrate.go).
//   - A node is retired only after it has left its spot, so a spot that is not frozen
//     is a root for a guard. Nobody reads a node through a frozen spot.
//   - At most two arrays have entries: the current one and the one before (resize.go).
//   - An array's memory goes back only when nobody can fill a spot of it any more, and
//     those who still read it find nothing (array.go).
//
// Moving a guard may run a finalizer, which may panic. That leaves the table sound.
package hashtable

import (
	"math/bits"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
)

// Config is what a table needs from its owner.
type Config[N any] struct {
	// Guard opens a guard for the nodes.
	Guard func(*reclaim.Handle) reclaim.GuardPtr[N]
	// Charge counts the table's memory, as [reclaim.Arena.Charge] does. The one bucket of
	// a new table is not counted.
	Charge func(bytes int64) error
	// Hash returns the hash that a guarded node was inserted with. All its bits count.
	Hash func(reclaim.MarkedPtr[N]) uint64
	// SameKey compares two guarded nodes.
	SameKey func(a, b reclaim.MarkedPtr[N]) bool
	// OffHeap takes all but small blocks of the table from the operating system.
	OffHeap bool
	// Limited says that the nodes may use up all that Charge allows. The table then takes
	// its overflow lines ahead of need, so that a removal makes room for another key.
	Limited bool
	// MaxBuckets, rounded down to a power of two, ends growth. 0 means no end.
	MaxBuckets int
	// Capacity is how many entries the table has room for, from [Table.Reserve] on.
	Capacity int
	// Closed is what a use after Close panics with.
	Closed string
}

// Table is a hash table of nodes of type N. It is safe for concurrent use.
type Table[N any] struct {
	current atomicx.Pointer[array[N]] // nil once closed
	config  Config[N]
}

// New returns an empty table.
func New[N any](c Config[N]) *Table[N] {
	if c.MaxBuckets > 0 {
		c.MaxBuckets = 1 << (bits.Len(uint(c.MaxBuckets)) - 1)
	}
	t := &Table[N]{config: c}
	t.current.Store(firstArray(&t.config))
	return t
}

// Reserve gives a new table its capacity. Nobody else may be using the table yet.
func (t *Table[N]) Reserve() error {
	if t.config.leastBuckets() == 1 {
		return nil
	}
	a, err := emptyArray(&t.config)
	t.current.Store(a)
	return err
}

// leastBuckets returns the number of buckets that have room for the capacity.
func (c *Config[N]) leastBuckets() int {
	n := 1 << bits.Len(uint(max(0, c.Capacity-1)/maxLoad))
	if c.MaxBuckets != 0 {
		return min(n, c.MaxBuckets)
	}
	return n
}

func (t *Table[N]) mustCurrent() *array[N] {
	a := t.current.Load()
	if a == nil {
		panic(t.config.Closed)
	}
	return a
}

// Len returns the number of entries. It is exact when no update is running.
func (t *Table[N]) Len() int { return t.mustCurrent().entries.sum() }
