// Package lockfree provides lock-free containers that reuse their nodes: [Queue],
// [Stack], [Set] and [Map]. Each runs on any scheme, and once warm allocates
// nothing.
//
// All operations are linearizable and safe for concurrent use. A container's
// methods borrow a handle from its domain for each call. Its On method returns a
// view with the same methods that uses the caller's handle, which is faster, the
// more so inside a region. A view pins nothing between calls, though under package
// qsbr a held handle itself does; see [reclaim.Handle.Quiesce].
//
// A container comes from its constructor; the zero value is of no use. The domain
// keeps its memory until one of the two is closed. Close it before its domain, or
// not at all. Close must not overlap other calls. A second Close does nothing, and
// any other use after it panics.
//
// A method that adds an element panics with [reclaim.ErrLimit] if the container
// is at a limit from [WithArenaOptions], or with the system's error if off-heap
// memory is refused. Its twin whose name starts with Try returns the error.
package lockfree

import (
	"sync/atomic"
	"time"

	"github.com/reclaim/reclaim/internal/backoff"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/option"
)

// Option is an option of a container's constructor. Those that are for a [Map] make
// the other constructors panic.
type Option func(*config)

type config struct {
	arena      []reclaim.ArenaOption
	weight     any // a func(V) int64, which only NewMap can name
	maxBuckets int
	backoff    backoff.Policy
}

// WithArenaOptions passes options to the container's arena:
// [reclaim.WithOffHeap], [reclaim.WithMaxNodes], [reclaim.WithMaxBytes] and
// [reclaim.WithSpareBytes]. An element takes one node, and a Queue one more.
// A container has no finalizer. To release what a removed value owns, see package rcu.
func WithArenaOptions(opts ...reclaim.ArenaOption) Option {
	return func(c *config) { c.arena = append(c.arena, opts...) }
}

// WithWeight has f say how many bytes a value of a [Map] keeps in use besides its
// own, for [reclaim.WithByteBudget]. It is called when the value is removed or
// replaced, or its insertion loses a race, and must not use the library. Only a Map
// holds on to such values.
func WithWeight[V any](f func(V) int64) Option {
	option.Required("lockfree.WithWeight", f == nil)
	return func(c *config) { c.weight = f }
}

// WithMaxBuckets stops a [Map] from growing beyond n buckets, at least 1, rounded
// down to a power of two. By default it keeps one for every two to four entries.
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

// base is what all containers have.
type base[N any] struct {
	domain  *reclaim.Domain
	nodes   *reclaim.Arena[N]
	closed  atomic.Bool
	backoff backoff.Policy
}

// newBase serves the containers other than Map.
func newBase[N any](name string, d *reclaim.Domain, opts []Option) base[N] {
	c := option.Apply(name, config{backoff: backoff.Default}, opts)
	if c.weight != nil || c.maxBuckets != 0 {
		panic(name + ": WithWeight and WithMaxBuckets are options of a Map")
	}
	return base[N]{domain: d, nodes: reclaim.NewArena[N](d, c.arena...), backoff: c.backoff}
}

// mustBeOpen is for finalizers, which a closed arena would still serve.
func (b *base[N]) mustBeOpen() {
	if b.closed.Load() {
		panic(useAfterClose)
	}
}

const useAfterClose = "lockfree: use of a closed container"

func (b *base[N]) closeWith(retireAll func(*reclaim.Handle)) {
	if !b.closed.Load() {
		h := b.domain.Handle()
		defer h.Release()
		b.closeOn(h, retireAll)
	}
}

func (b *base[N]) closeOn(h *reclaim.Handle, retireAll func(*reclaim.Handle)) {
	if b.closed.Load() {
		return
	}
	b.nodes.Retire(h, reclaim.MarkedPtr[N]{}) // refuses a bad handle before anything is lost
	if !b.closed.Swap(true) {
		defer b.nodes.Close()
		retireAll(h)
	}
}

// retireChain retires the nodes from first on. Nobody else may be changing them.
func (b *base[N]) retireChain(h *reclaim.Handle, first reclaim.MarkedPtr[N], next func(*N) reclaim.MarkedPtr[N]) {
	for p := first; !p.IsNil(); {
		following := next(p.Get())
		b.nodes.Retire(h, p)
		p = following
	}
}

func must(err error) {
	if err != nil {
		panic(err)
	}
}
