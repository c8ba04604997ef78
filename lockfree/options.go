package lockfree

import (
	"fmt"
	"time"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/backoff"
	"github.com/reclaim/reclaim/internal/option"
)

// Option is an option of a container's constructor. Those that are for a [Map] make
// the other constructors panic.
type Option func(*config)

type config struct {
	arena      []reclaim.ArenaOption
	weight     any // a func(V) int64, which only a map's constructor can name
	release    any // a func(K, V), likewise
	maxBuckets int
	maxBytes   int64
	backoff    backoff.Policy
}

// WithArenaOptions passes options to the container's arena:
// [reclaim.WithOffHeap], [reclaim.WithMaxNodes], [reclaim.WithMaxBytes] and
// [reclaim.WithSpareBytes]. An element takes one node, and a Queue one more. These limits
// are for the nodes alone; [WithMaxBytes] covers a Map's table too.
// To release what the values of a map own, see [WithRelease].
func WithArenaOptions(opts ...reclaim.ArenaOption) Option {
	return func(c *config) { c.arena = append(c.arena, opts...) }
}

// WithWeight has f say how many bytes a value of either map keeps in use besides its
// own, for [reclaim.WithByteBudget]. It is called when the value leaves the map, and
// must not use the library. If it panics, the value has left all the same. Only a map
// holds on to such values.
func WithWeight[V any](f func(V) int64) Option {
	option.Required("lockfree.WithWeight", f == nil)
	return func(c *config) { c.weight = f }
}

// WithRelease has f called exactly once for each value that was stored in either map, however
// it leaves: replaced, deleted, cleared, or with a map that is closed or dropped. The call
// comes after the value's last [Loan], on whichever goroutine reclaims it. A value that was
// never stored, such as the loser of LoadOrStore, stays the caller's. One that was stored
// twice is released twice.
//
// Only a loan protects a value. A copy from Load, Swap, All or any other method protects
// nothing, and may have been released by the time it is returned.
//
// f is a finalizer, as in [reclaim.WithFinalizer]: it may use the library, but not call
// Drain or close the domain. Closing the domain does not release the values of a map that
// is still open. If f refers to the map, only Close ends the map's life.
func WithRelease[K, V any](f func(K, V)) Option {
	option.Required("lockfree.WithRelease", f == nil)
	return func(c *config) { c.release = f }
}

// WithMaxBytes limits all of a container's memory to n bytes: its nodes, the removed ones
// that wait for readers, and a [Map]'s table. It does not count what values point to, or
// about a kilobyte for the container itself. At least one node must fit, and two in a Map.
// Adding to a full container fails with [reclaim.ErrLimit], and may take a lock.
//
// A Map keeps up to 64 spare nodes, which count as live, so that a full one can still
// replace values. That fails only if readers hold back as many replaced values for
// about 0.2 s. Since table and nodes share the room, a nearly full Map may refuse one
// new key and take another.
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

// WithBackoff sets how long an operation of a [Queue], [Stack] or [Set] spins when it
// loses a race: for about first, and twice as long after each further loss, up to
// longest. Longer waits raise the throughput under contention, and the latency of the
// calls that wait. The default is about 0.7 to 11 microseconds, and 0 turns waiting
// off. A [Map] never waits.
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
