package lockfree

import (
	"hash/maphash"
	"reflect"
	"unsafe"

	"github.com/reclaim/reclaim/internal/container/resume"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/container/hashtable"
)

// An entry is a node of a Map or an OrderedMap. It never changes once it is stored.
type entry[K, V any] struct {
	key   K
	value V
}

// A flaggedEntry is the node of a Map with a release function. Other maps do not pay for
// the flag, and share all their code with these, which sees the entry at the start alone.
type flaggedEntry[K, V any] struct {
	entry[K, V]
	stored bool // the node has been in the map, or is about to be
}

// newFlaggedArena returns an arena of flagged entries, as one of entries. That is sound
// because an arena's type only names its pointers: the size of a node is set here.
func newFlaggedArena[K, V any](d *reclaim.Domain, opts []reclaim.ArenaOption, release func(K, V)) *reclaim.Arena[entry[K, V]] {
	finalize := reclaim.WithFinalizer(func(_ *reclaim.Handle, n *flaggedEntry[K, V]) {
		if n.stored {
			release(n.key, n.value)
		}
	})
	return (*reclaim.Arena[entry[K, V]])(unsafe.Pointer(reclaim.NewArena[flaggedEntry[K, V]](d, append(opts, finalize)...)))
}

// values is how a map fills and retires its nodes.
type values[K, V any] struct {
	arena      *reclaim.Arena[entry[K, V]]
	weight     func(V) int64 // or nil
	spares     *spares[entry[K, V]]
	progress   *progress
	flagged    bool
	comparable bool // whether V is
	snapshots  bool // whether the arena was asked for them
}

func newValues[K, V any](constructor string, d *reclaim.Domain, c config) (e values[K, V]) {
	e.comparable, e.snapshots = reflect.TypeFor[V]().Comparable(), c.snapshots
	e.weight = callback[func(V) int64](constructor, "WithWeight", c.weight)
	if release := callback[func(K, V)](constructor, "WithRelease", c.release); release != nil {
		e.arena, e.flagged = newFlaggedArena(d, c.arenaOptions(), release), true
	} else {
		e.arena = reclaim.NewArena[entry[K, V]](d, c.arenaOptions()...)
	}
	e.spares = newSpares[entry[K, V]](c.maxBytes, int64(reflect.TypeFor[entry[K, V]]().Size()))
	if c.maxBytes != 0 {
		e.progress = new(progress)
	}
	return e
}

// entries is how a Map hashes and finds its nodes too. Its fields never change, and do
// not refer to the map, so a copy of it can close a map that was dropped.
type entries[K comparable, V any] struct {
	hasher hashtable.Hasher[K]
	table  *hashtable.Table[entry[K, V]]
	values[K, V]
	// tableAccount has no nodes. It counts the table apart from a limit that the options
	// of the arena may have set, which is for the nodes alone. It is nil if not needed.
	tableAccount *reclaim.Arena[byte]
}

var addressSeed = maphash.MakeSeed()

// hashOf returns the hash of a node. A key such as NaN hashes differently each time, and
// is never looked up, so its node goes by its address.
func (e *entries[K, V]) hashOf(node reclaim.MarkedPtr[entry[K, V]]) uint64 {
	n := node.Get()
	if !equalsItself(n.key) {
		return maphash.Comparable(addressSeed, node.WithMark(0))
	}
	return e.hasher.Hash(n.key)
}

func equalsItself[K comparable](key K) bool {
	same := key
	return key == same
}

func sameKey[K comparable, V any](a, b reclaim.MarkedPtr[entry[K, V]]) bool {
	return a.Get().key == b.Get().key
}

// fill prepares a node that nobody else can reach. The caller has a guard open.
func (e *values[K, V]) fill(fresh reclaim.MarkedPtr[entry[K, V]], key K, value *V) {
	n := fresh.Get()
	n.key = key
	n.value = *value
	if e.flagged {
		(*flaggedEntry[K, V])(unsafe.Pointer(n)).stored = true
	}
}

// discard gives up a node that was never stored, or nil. Others may have read its key only
// if it was shared. The caller has a guard open, or is closing the map.
func (e *values[K, V]) discard(h *reclaim.Handle, fresh reclaim.MarkedPtr[entry[K, V]], shared bool) {
	if fresh.IsNil() {
		return
	}
	if e.flagged {
		(*flaggedEntry[K, V])(unsafe.Pointer(fresh.Get())).stored = false
	}
	if shared {
		e.arena.Retire(h, fresh)
	} else {
		e.arena.Free(h, fresh)
	}
}

// retire retires the node that g holds, which has left the table.
func (e *values[K, V]) retire(h *reclaim.Handle, g reclaim.GuardPtr[entry[K, V]]) {
	if e.weight == nil {
		g.Retire()
	} else {
		e.retireWeighed(h, g.Ptr())
	}
}

// retireWeighed retires node even if the weight function does not return.
func (e *values[K, V]) retireWeighed(h *reclaim.Handle, node reclaim.MarkedPtr[entry[K, V]]) {
	var bytes int64
	defer func() { e.arena.RetireWeighted(h, node, bytes) }()
	bytes = e.weight(node.Get().value)
}

func (e *entries[K, V]) retireDetached(d *reclaim.Domain, h *reclaim.Handle, all *hashtable.Detached[entry[K, V]]) {
	e.retireEach(d, h, all.Next)
}

// retireEach retires the nodes that next returns, up to the first nil.
func (e *values[K, V]) retireEach(d *reclaim.Domain, h *reclaim.Handle, next func(*reclaim.Handle) reclaim.MarkedPtr[entry[K, V]]) {
	resume.RunToEnd(d, h, func(h *reclaim.Handle, again bool) {
		for node := next(h); !node.IsNil(); node = next(h) {
			if e.weight == nil || again {
				e.arena.Retire(h, node)
			} else {
				e.retireWeighed(h, node)
			}
		}
	})
}

func (e *entries[K, V]) retireAll(d *reclaim.Domain, h *reclaim.Handle) {
	if e.tableAccount != nil {
		defer e.tableAccount.Close()
	}
	defer e.discardSpares(d, h)
	e.retireDetached(d, h, e.table.Close())
}

func (e *values[K, V]) discardSpares(d *reclaim.Domain, h *reclaim.Handle) {
	resume.RunToEnd(d, h, func(h *reclaim.Handle, _ bool) {
		for node := e.spares.take(); !node.IsNil(); node = e.spares.take() {
			e.discard(h, node, false)
		}
	})
}

func (e *values[K, V]) mustCompare(call string) {
	if !e.comparable {
		panic("lockfree: " + call + " whose values, of type " + reflect.TypeFor[V]().String() + ", are not comparable")
	}
}

// The compiler allocates to make an interface of a value larger than this.
const largestOnStack = 1024

// equal is == for a comparable V.
func equal[V any](a, b *V) bool {
	if unsafe.Sizeof(*a) > largestOnStack {
		return reflect.ValueOf(unescaped(a)).Elem().Equal(reflect.ValueOf(unescaped(b)).Elem())
	}
	return any(*a) == any(*b)
}

// unescaped hides from the compiler where p comes from, or it would move every compared
// value to the heap. That is sound for a callee that keeps no copy of p, and no stack can
// move between the two lines.
func unescaped[V any](p *V) *V {
	address := uintptr(unsafe.Pointer(p))
	return *(**V)(unsafe.Pointer(&address))
}
