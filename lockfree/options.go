package lockfree

import (
	"fmt"
	"math/bits"
	"slices"
	"time"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/base/backoff"
	"github.com/reclaim/reclaim/internal/base/option"
)

// Option is an option of a container's constructor. [WithWeight] and [WithRelease] are for
// a [Map] or an [OrderedMap], and [WithMaxBuckets] and [WithCapacity] are for a Map. The
// constructors of other containers panic if they are given one of these.
type Option func(*config)

type config struct {
	arena      []reclaim.ArenaOption
	weight     any // a func(V) int64, which only a map's constructor can name
	release    any // a func(K, V), likewise
	maxBuckets int
	capacity   int
	maxBytes   int64
	snapshots  bool // set by NewMap
	backoff    backoff.Policy
}

// arenaOptions returns the options of the container's arena.
func (c *config) arenaOptions() []reclaim.ArenaOption {
	opts := append(slices.Clip(c.arena), reclaim.WithGracefulClose())
	if c.snapshots {
		opts = append(opts, reclaim.WithSnapshots())
	}
	return opts
}

func (c *config) refuseCapacity(constructor string) {
	if c.capacity != 0 {
		panic(constructor + ": WithCapacity is an option of a Map")
	}
}

// WithArenaOptions passes options to the container's arena:
// [reclaim.WithOffHeap], [reclaim.WithMaxNodes], [reclaim.WithMaxBytes], [reclaim.WithPatience] and
// [reclaim.WithSpareBytes]. An element takes one node, and a Queue one more, but the node of a
// SegQueue or a Deque is a whole array. These limits are for the nodes alone; [WithMaxBytes]
// covers a Map's table too. To release what the values of a map own, see [WithRelease].
func WithArenaOptions(opts ...reclaim.ArenaOption) Option {
	return func(c *config) { c.arena = append(c.arena, opts...) }
}

// WithWeight has f say how many bytes a value of a [Map] or an [OrderedMap] keeps in use
// besides its own, for [reclaim.WithByteBudget]. f is called when the value leaves the map,
// and must not use the library. If f panics, the value has left the map all the same. The
// other containers do not take this option, because they hand a removed value to the
// caller.
func WithWeight[V any](f func(V) int64) Option {
	option.Required("lockfree.WithWeight", f == nil)
	return func(c *config) { c.weight = f }
}

// WithRelease has f called exactly once for each value that was stored in a [Map] or an
// [OrderedMap], whether the value is replaced, deleted or cleared, or the map is closed or
// dropped. The call comes after the value's last [Loan] has ended, on whichever goroutine
// frees the value's node. f is not called for a value that was never stored, such as one
// passed to a LoadOrStore that found the key present. A value that was stored twice is
// released twice.
//
// Only a loan protects a value. A copy from Load, Swap, All or any other method protects
// nothing, and may have been released by the time it is returned.
//
// f is a finalizer, as in [reclaim.WithFinalizer]: it may use the library, but not call
// Drain or close the domain. Closing the domain does not release the values of a map that
// is still open. If f refers to the map, the garbage collector never finds the map
// unreachable, so the map must be closed explicitly.
func WithRelease[K, V any](f func(K, V)) Option {
	option.Required("lockfree.WithRelease", f == nil)
	return func(c *config) { c.release = f }
}

// WithMaxBytes limits all of a container's memory to n bytes: its nodes, the removed ones
// that wait for readers, and a [Map]'s table. It does not count what values point to, or
// a few kilobytes for the container itself. At least one node must fit, and two in a Map.
// Adding to a full container fails with [reclaim.ErrLimit], and may take a lock.
//
// Replacing a value needs a new node before the old one can be freed. So that a full Map or
// [OrderedMap] can still replace values, it sets up to 64 spare nodes aside, which count in
// [reclaim.Stats.Live]. A replacement then fails only if the spares are used up, and
// readers keep the replaced nodes from being freed for about 0.2 s, in which no other write
// gets through either. A Map's table and its nodes share the limit, so a nearly full Map may
// refuse one new key and accept another.
func WithMaxBytes(n int64) Option {
	option.AtLeast("lockfree.WithMaxBytes", n, 1)
	return func(c *config) { c.maxBytes, c.arena = n, append(c.arena, reclaim.WithMaxBytes(n)) }
}

// WithMaxBuckets stops a [Map] from growing beyond n buckets, at least 1, rounded
// down to a power of two. By default it keeps one for every one to four entries.
func WithMaxBuckets(n int) Option {
	option.AtLeast("lockfree.WithMaxBuckets", n, 1)
	return func(c *config) { c.maxBuckets = n }
}

// WithCapacity gives a [Map] a table with room for n entries from the start, so that it need not
// grow while it is filled. The table shrinks no further than that. It takes 16 to 32 bytes for
// each entry, and up to 22 more under [WithMaxBytes]; if those are refused, NewMap panics. Clear
// keeps the room, unless the limit has none for a second table while the first is still there.
// n must be from 0 to 2^30, or to 2^24 on 32-bit platforms.
func WithCapacity(n int) Option {
	const most = 1 << (18 + 6*bits.UintSize/32)
	if n < 0 || n > most {
		panic(fmt.Sprintf("lockfree.WithCapacity(%d) is out of range: must be from 0 to %d", n, most))
	}
	return func(c *config) { c.capacity = n }
}

// WithBackoff sets how long an operation of a [Queue], [Stack], [Set] or [Deque] spins after it
// loses a compare-and-swap to another goroutine, and how long a consumer of a [SegQueue] spins before
// it passes a slow producer, or sleeps. The first wait takes about the duration
// first. Each further wait of the operation is twice as long, up to the duration longest.
// Longer waits raise the throughput under contention, and the latency of the calls that
// wait. The defaults are about 0.7 and 11 microseconds, and 0 for both turns waiting off. A
// [Map] and an [OrderedMap] do not back off, and ignore this option.
func WithBackoff(first, longest time.Duration) Option {
	option.AtLeast("lockfree.WithBackoff", first, 0)
	option.AtLeast("lockfree.WithBackoff", longest, first)
	return func(c *config) { c.backoff = backoff.Between(first, longest) }
}

// callback returns the function that was given to an option, or nil, as the type that a
// constructor needs.
func callback[F any](constructor, name string, given any) F {
	f, ok := given.(F)
	if given != nil && !ok {
		panic(fmt.Sprintf("%s: %s was given a %T, and this map needs a %T", constructor, name, given, f))
	}
	return f
}
