package lockfree

import (
	"cmp"
	"iter"
	"reflect"
	"runtime"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/base/option"
	"github.com/reclaim/reclaim/internal/container/btree"
)

// OrderedMap is a map that keeps its keys in order. It is a lock-free B+ tree, which grows
// as keys are added and shrinks as they are removed. A read never changes the tree.
//
// As in a [Map], a stored value never changes, and lies with its key in a node of its own.
// The tree holds a second copy of each key, with a link to that node. A node of the tree
// has room for 32 keys, and all but the root are at least a quarter full. Each update
// copies a leaf of the tree, so large keys are slow.
//
// The tree may go on comparing its copy of a key after the key was deleted. Memory that a
// key points to must therefore never change, and the function of [WithRelease] must leave
// that memory usable. Since a compare function may keep its arguments, the compiler puts that
// memory on the heap even for a key that is only looked up. So string(b) and a+b allocate as the
// key of a Load, which they do not with a Map.
//
// [WithArenaOptions] applies to the nodes of values. If those are off the heap, so is the
// tree. [WithMaxBytes] covers both the values and the tree, and gives each a fixed share.
// The limit must leave the tree room for eight nodes, about 5 KiB with keys of 8 bytes.
//
// A map that is at its limit can still replace and remove values. But a removal, like a
// replacement, needs memory for the copy of a leaf. If readers keep the old leaves from
// being freed for about 0.2 s, either fails with [reclaim.ErrLimit]. Under a region-based
// scheme, one open loan is enough to cause that.
type OrderedMap[K, V any] struct {
	base[entry[K, V], *reclaim.Arena[entry[K, V]]]
	orderedEntries[K, V]
}

// orderedEntries does not refer to the map, so a copy of it can close one that was dropped.
type orderedEntries[K, V any] struct {
	values[K, V]
	tree *btree.Tree[K, entry[K, V]]
}

// NewOrderedMap returns an empty map in d, whose keys are ordered by [cmp.Compare]. All
// NaNs are therefore one key, which comes before all others, and 0 and -0 are one key.
func NewOrderedMap[K cmp.Ordered, V any](d *reclaim.Domain, opts ...Option) *OrderedMap[K, V] {
	return newOrderedMap[K, V]("lockfree.NewOrderedMap", d, btree.Natural[K](), opts)
}

// NewOrderedMapFunc returns an empty map in d, whose keys are ordered by compare, a
// function such as [slices.SortFunc] takes. Keys for which compare returns 0 are one key.
// compare is called from any goroutine that uses the map, and must not use the library. If
// it panics, the map's method that called it has had no effect.
func NewOrderedMapFunc[K, V any](d *reclaim.Domain, compare func(a, b K) int, opts ...Option) *OrderedMap[K, V] {
	const name = "lockfree.NewOrderedMapFunc"
	option.Required(name, compare == nil)
	return newOrderedMap[K, V](name, d, btree.By(compare), opts)
}

func newOrderedMap[K, V any](name string, d *reclaim.Domain, search btree.Search[K], opts []Option) *OrderedMap[K, V] {
	c := option.Apply(name, config{}, opts)
	if c.maxBuckets != 0 {
		panic(name + ": WithMaxBuckets is an option of a Map")
	}
	c.refuseCapacity(name)
	var treeBytes int64
	if c.maxBytes != 0 {
		treeBytes = treeShare[K, V](c.maxBytes)
		WithMaxBytes(c.maxBytes - treeBytes)(&c)
	}
	e := orderedEntries[K, V]{values: newValues[K, V](name, d, c)}
	e.tree = btree.New[K, entry[K, V]](d, search, e.arena.OffHeap(), treeBytes)
	m := &OrderedMap[K, V]{orderedEntries: e}
	m.closeMore = new(e.tree.Close)
	m.start(d, e.arena, func(h *reclaim.Handle) {
		defer e.arena.Close()
		defer e.tree.Close()
		e.retireAll(d, h)
	})
	return m
}

// treeShare returns the tree's part of a limit. The values' part is full first, unless the
// tree's nodes are less than half full.
func treeShare[K, V any](maxBytes int64) int64 {
	const header = 64 // at most, under any scheme and in the checked build
	perValue, perKey := int64(reflect.TypeFor[flaggedEntry[K, V]]().Size()), btree.BytesPerKey[K]()
	least := btree.LeastBytes[K]() + 2*(perValue+header)
	option.AtLeast("lockfree.WithMaxBytes", maxBytes, least)
	return btree.LeastBytes[K]() + (maxBytes-least)/(perValue+perKey)*perKey
}

func (e *orderedEntries[K, V]) retireAll(d *reclaim.Domain, h *reclaim.Handle) {
	defer e.discardSpares(d, h)
	e.retireEach(d, h, e.tree.Detach().Next)
}

// Load returns the value for key, and whether there is one.
func (m *OrderedMap[K, V]) Load(key K) (value V, ok bool) {
	h := m.domain.Handle()
	defer h.Release()
	ok = m.On(h).load(&btree.Target[K]{Key: key}, nil, &value)
	return
}

// Store sets the value for key. If the map has a key that compares equal to key without
// being identical, such as -0 for 0, Store replaces that key too.
func (m *OrderedMap[K, V]) Store(key K, value V) { must(m.TryStore(key, value)) }

// TryStore is like Store, but returns the error of [reclaim.Arena.TryNew]. It needs
// nodes even to replace a value; see [WithMaxBytes].
func (m *OrderedMap[K, V]) TryStore(key K, value V) error {
	h := m.domain.Handle()
	defer h.Release()
	_, err := m.On(h).swap(key, &value, nil)
	return err
}

// LoadOrStore returns the value for key and true, if there is one. Otherwise it
// stores value, and returns it and false.
func (m *OrderedMap[K, V]) LoadOrStore(key K, value V) (actual V, loaded bool) {
	h := m.domain.Handle()
	defer h.Release()
	return m.On(h).LoadOrStore(key, value)
}

// TryLoadOrStore is like LoadOrStore, but returns the error of [reclaim.Arena.TryNew].
func (m *OrderedMap[K, V]) TryLoadOrStore(key K, value V) (actual V, loaded bool, err error) {
	h := m.domain.Handle()
	defer h.Release()
	return m.On(h).TryLoadOrStore(key, value)
}

// Swap sets the value for key, and returns the previous one and whether there was one.
func (m *OrderedMap[K, V]) Swap(key K, value V) (previous V, loaded bool) {
	h := m.domain.Handle()
	defer h.Release()
	return m.On(h).Swap(key, value)
}

// TrySwap is like Swap, but returns the error of [reclaim.Arena.TryNew].
func (m *OrderedMap[K, V]) TrySwap(key K, value V) (previous V, loaded bool, err error) {
	h := m.domain.Handle()
	defer h.Release()
	return m.On(h).TrySwap(key, value)
}

// LoadAndDelete removes key, and returns its value and whether there was one.
func (m *OrderedMap[K, V]) LoadAndDelete(key K) (value V, loaded bool) {
	h := m.domain.Handle()
	defer h.Release()
	return m.On(h).LoadAndDelete(key)
}

// TryLoadAndDelete is like LoadAndDelete, but returns the error of [reclaim.Arena.TryNew]
// where LoadAndDelete and Delete would panic with it. A removal can fail because it copies
// a leaf of the tree; see [OrderedMap].
func (m *OrderedMap[K, V]) TryLoadAndDelete(key K) (value V, loaded bool, err error) {
	h := m.domain.Handle()
	defer h.Release()
	return m.On(h).TryLoadAndDelete(key)
}

// Delete removes key.
func (m *OrderedMap[K, V]) Delete(key K) {
	h := m.domain.Handle()
	defer h.Release()
	m.On(h).Delete(key)
}

// Borrow is like Load, but lends the value in place rather than copy it. If ok is
// true the caller must release the loan. Each loan from this method holds a
// handle; to hold many, use a view.
func (m *OrderedMap[K, V]) Borrow(key K) (loan OrderedLoan[K, V], ok bool) {
	h := m.domain.Handle()
	defer func() {
		if !ok {
			h.Release()
		}
	}()
	if loan, ok = m.On(h).Borrow(key); ok {
		loan.handle = h
	}
	return loan, ok
}

// Min returns the entry with the least key, and whether there is one.
func (m *OrderedMap[K, V]) Min() (key K, value V, ok bool) {
	h := m.domain.Handle()
	defer h.Release()
	return m.On(h).Min()
}

// Max returns the entry with the greatest key, and whether there is one.
func (m *OrderedMap[K, V]) Max() (key K, value V, ok bool) {
	h := m.domain.Handle()
	defer h.Release()
	return m.On(h).Max()
}

// PopMin is like Min, and removes the entry in the same atomic step.
func (m *OrderedMap[K, V]) PopMin() (key K, value V, ok bool) {
	h := m.domain.Handle()
	defer h.Release()
	return m.On(h).PopMin()
}

// TryPopMin is like PopMin, but returns the error of [reclaim.Arena.TryNew].
func (m *OrderedMap[K, V]) TryPopMin() (key K, value V, ok bool, err error) {
	h := m.domain.Handle()
	defer h.Release()
	return m.On(h).TryPopMin()
}

// PopMax is like Max, and removes the entry in the same atomic step.
func (m *OrderedMap[K, V]) PopMax() (key K, value V, ok bool) {
	h := m.domain.Handle()
	defer h.Release()
	return m.On(h).PopMax()
}

// TryPopMax is like PopMax, but returns the error of [reclaim.Arena.TryNew].
func (m *OrderedMap[K, V]) TryPopMax() (key K, value V, ok bool, err error) {
	h := m.domain.Handle()
	defer h.Release()
	return m.On(h).TryPopMax()
}

// Clear removes all entries, in one atomic step. It then retires them, which takes time
// in proportion to their number. It needs no node, so a limit does not stop it.
func (m *OrderedMap[K, V]) Clear() {
	h := m.domain.Handle()
	defer h.Release()
	m.On(h).Clear()
}

// All yields the entries in rising order of their keys, and no key twice. A key that is
// present throughout the loop is yielded, with a value that it had at some time during the
// loop. A key that is added or removed meanwhile may or may not be yielded. The loop copies
// up to 32 entries at a time, and holds no guard while its body runs. The body may use the
// map.
func (m *OrderedMap[K, V]) All() iter.Seq2[K, V] {
	return m.scan(nil, btree.Target[K]{Side: btree.First}, rising)
}

// Backward is like All, in falling order.
func (m *OrderedMap[K, V]) Backward() iter.Seq2[K, V] {
	return m.scan(nil, btree.Target[K]{Side: btree.Last}, falling)
}

// Ascend is like All for the keys that are at least from.
func (m *OrderedMap[K, V]) Ascend(from K) iter.Seq2[K, V] {
	return m.scan(nil, btree.Target[K]{Key: from}, rising)
}

// Descend is like All for the keys that are at most from, in falling order.
func (m *OrderedMap[K, V]) Descend(from K) iter.Seq2[K, V] {
	return m.scan(nil, btree.Target[K]{Key: from}, falling)
}

// Len returns the number of entries. It is exact when no update is running.
func (m *OrderedMap[K, V]) Len() int {
	m.mustBeOpen()
	n := m.tree.Len()
	runtime.KeepAlive(m)
	return n
}

// Close retires all nodes and ends the use of the map. Other calls may overlap it, and
// loans stay valid until they are released.
func (m *OrderedMap[K, V]) Close() { m.closeWith(m.empty) }

// On returns a view of m that uses h, a handle of the map's domain.
func (m *OrderedMap[K, V]) On(h *reclaim.Handle) OrderedMapView[K, V] {
	return OrderedMapView[K, V]{m, h}
}

func (m *OrderedMap[K, V]) empty(h *reclaim.Handle) { m.retireAll(m.domain, h) }
