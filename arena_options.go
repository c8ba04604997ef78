package reclaim

import (
	"fmt"
	"reflect"
	"time"

	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/core/handshake"
	"github.com/reclaim/reclaim/internal/core/member"
	"github.com/reclaim/reclaim/internal/memory/pages"

	"github.com/reclaim/reclaim/internal/base/option"
	"github.com/reclaim/reclaim/internal/memory/slab"
)

const (
	defaultSpareBytes = 1 << 20
	defaultPatience   = 10 * time.Millisecond
	maxWeight         = 1 << 48
)

// ArenaOption is an option of [NewArena], [NewFlexArena] and [NewArrayArena].
type ArenaOption func(*arenaConfig)

type arenaConfig struct {
	settings alloc.Settings
	written  []reflect.Type // the node types that Finalize and Weigh are for
}

// WithFinalizer has f called exactly once for each node that is retired or
// freed, before its slot is reused, on whichever goroutine reclaims it.
//
// f may use the library through the handle it is given, and may retire more
// nodes. It must not release that handle, call Drain or close the domain. If it
// panics, the node is still freed and the panic continues from the call that ran
// it; on the domain's timer, that ends the process.
func WithFinalizer[T any](f func(*Handle, *T)) ArenaOption {
	option.Required("reclaim.WithFinalizer", f == nil)
	return func(c *arenaConfig) {
		c.settings.Finalize = func(holder *handshake.Words, address uintptr) {
			h := handleOf(member.Of(holder))
			if checked {
				h.leave()
				defer h.enter()
			}
			f(h, slab.At[T](address))
		}
		c.written = append(c.written, reflect.TypeFor[T]())
	}
}

// WithWeight has f say how many bytes a node keeps in use besides its own. The
// sum counts in [Stats.PendingBytes] and against [WithByteBudget]. f is called
// when the node is retired, and must not use the library. A negative result
// counts as 0.
func WithWeight[T any](f func(*T) int64) ArenaOption {
	option.Required("reclaim.WithWeight", f == nil)
	return func(c *arenaConfig) {
		c.settings.Weigh = func(address uintptr) int64 { return f(slab.At[T](address)) }
		c.written = append(c.written, reflect.TypeFor[T]())
	}
}

// WithOffHeap takes slabs from the operating system, so that they do not count
// towards the collector's pace. Neither a node nor its elements may hold Go pointers. Only
// closing the arena or the domain gives all of them back. On systems other than Unix
// and Windows, and under the race detector, the slabs stay on the heap.
func WithOffHeap() ArenaOption { return func(c *arenaConfig) { c.settings.OffHeap = true } }

// WithMaxNodes limits the arena to n nodes, live and pending together. n is at
// least 1. When the arena is full, New reclaims, and takes free slots from the caches
// of other handles, which is not lock-free. It fails at once if all nodes are live, and
// otherwise as [WithPatience] says.
func WithMaxNodes(n int) ArenaOption {
	option.AtLeast("reclaim.WithMaxNodes", n, 1)
	return func(c *arenaConfig) { c.settings.MaxNodes = int64(n) }
}

// WithMaxBytes is like [WithMaxNodes], but limits the arena's memory to n bytes, including
// any header that the scheme adds to a node. At least one node must fit. An [Arena] holds
// as many nodes as fit in n bytes, so its resident memory can exceed n by the unused end of
// one page for each slab. In a [FlexArena] or [ArrayArena] the limit covers all sizes together,
// and pages that nodes of one size have left free make room for nodes of another. Off the
// heap each size takes at least a page, so a limit below that holds one size at a time.
//
// Allocate before you open a guard where you can. Under a region-based scheme an open guard
// may hold back the very garbage that would make room.
func WithMaxBytes(n int64) ArenaOption {
	option.AtLeast("reclaim.WithMaxBytes", n, 1)
	return func(c *arenaConfig) { c.settings.MaxBytes = n }
}

// WithPatience sets how long New waits in an arena that is at its limit, at least 0, for
// readers to let go of the arena's retired nodes. The default is 10 ms. It may take longer while
// other goroutines wait for a processor. New does not wait in a finalizer, and only yields if
// the one reader in the way is its own handle. Free slots that another goroutine has in hand just then never
// cause a refusal, unless that goroutine makes no step for 10 seconds.
func WithPatience(d time.Duration) ArenaOption {
	option.AtLeast("reclaim.WithPatience", d, 0)
	return func(c *arenaConfig) { c.settings.Patience = d }
}

// WithGracefulClose lets a handle that has a guard of the arena open go on using the arena after
// Close, in every way, for as long as it has one. An operation that opens a guard first is then
// either refused there, or runs to its end. That makes it simple to close a structure beside its
// users: they touch nodes, new ones included, only while a guard is open.
func WithGracefulClose() ArenaOption { return func(c *arenaConfig) { c.settings.Graceful = true } }

// WithSpareBytes sets how many bytes of free slots the arena keeps for reuse, at least 0.
// The default is 1 MiB. Beyond that amount, Drain gives empty slabs back to the system, and
// on Linux also the free pages of slabs that are in use. The timer does the same for a slab
// from which no slot has been taken for half a second, unless the slab is at least half in
// use and shares a huge page with other slabs. Under package lfrc the arena keeps all its
// memory, unless it must make room under a limit.
func WithSpareBytes(n int64) ArenaOption {
	option.AtLeast("reclaim.WithSpareBytes", n, 0)
	return func(c *arenaConfig) { c.settings.Spare = n }
}

// WithAlignment puts each node of an [Arena], the bytes of each node of a [FlexArena], or the
// elements of each node of an [ArrayArena], at a multiple of n, as direct I/O needs. n is a power of two, at most
// the size of a page. Packages hazardera and lfrc, and the checked build, put a header
// before each node. With a header, the alignment can cost n more bytes for each node.
// On the heap, aligned slabs can take up to twice the memory that is counted.
func WithAlignment(n int) ArenaOption {
	if n < 1 || n&(n-1) != 0 || n > pages.Size {
		panic(fmt.Sprintf("reclaim.WithAlignment(%d) is out of range: must be a power of two, at most %d", n, pages.Size))
	}
	return func(c *arenaConfig) { c.settings.Align = uintptr(n) }
}

// WithStrictGuards makes the checked build (-tags reclaimcheck) panic when Get is called on
// a node of the arena that came from [ConcurrentPtr.Load] and that no guard holds. A
// missing guard then shows in a single run, on one goroutine. A node that a Swap or
// CompareAndSwap has taken out of a link may be used without a guard again.
//
// Code that is right without a guard says so with [markedptr.Ptr.GetOwned]. Other builds
// ignore the option.
func WithStrictGuards() ArenaOption { return func(c *arenaConfig) { c.settings.Strict = true } }

func settingsFor[T any](name string, flexible bool, opts []ArenaOption) alloc.Settings {
	t := reflect.TypeFor[T]()
	c := option.Apply(name, arenaConfig{settings: alloc.Settings{Type: t, Flexible: flexible, Spare: defaultSpareBytes, Patience: defaultPatience}}, opts)
	for _, written := range c.written {
		if written != t {
			panic(fmt.Sprintf("%s: a finalizer or weight for %v was given to an arena of %v", name, written, t))
		}
	}
	if holdsPointers(t, "node", c.settings) {
		c.settings.Clear = slab.Zero[T]
	}
	if flexible && c.settings.Snapshots {
		panic(name + ": WithSnapshots is an option of an Arena")
	}
	c.settings.Snapshots = c.settings.Snapshots && snapshotsWork && t.Size() <= maxSnapshotBytes &&
		(snapshotsWorkOffHeap || !c.settings.OffHeap || !pages.CanMap)
	return c.settings
}

// holdsPointers reports whether a part of a node has Go pointers, and panics if it may not.
func holdsPointers(t reflect.Type, part string, s alloc.Settings) bool {
	field := slab.FindPointer(t, t.String())
	if field != "" && s.OffHeap {
		panic("reclaim.WithOffHeap: the " + part + " type holds a Go pointer in " + field)
	}
	return field != ""
}
