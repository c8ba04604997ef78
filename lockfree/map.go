package lockfree

import (
	"fmt"
	"iter"
	"math"
	"math/bits"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/option"
)

// Map is a hash map that grows a few buckets at a time, and never stops its users.
// The methods that it shares with [sync.Map] mean the same. Its keys behave as in
// Go's own map: 0 equals -0, each NaN is a new key, and a key that is not hashable
// causes a panic.
//
// A stored value never changes: Store replaces its node. So a value can be read
// in place, with [Map.Borrow]. A node holds the key and the value alone. The table
// takes about 16 to 32 bytes for each entry at the map's largest: up to 48 just
// after it has doubled, and 64 after very long churn. It is on the heap, unscanned,
// and does not shrink.
type Map[K comparable, V any] struct {
	base[entry[K, V]]
	hasher   hasher[K]
	maxDepth uint
	table    atomicx.Pointer[table[entry[K, V]]] // the newest, or nil once closed
	count    counter
}

// NewMap returns an empty map in d.
func NewMap[K comparable, V any](d *reclaim.Domain, opts ...Option) *Map[K, V] {
	c := option.Apply("lockfree.NewMap", config{maxBuckets: math.MaxInt}, opts)
	if c.weight != nil {
		weight, ok := c.weight.(func(V) int64)
		if !ok {
			panic(fmt.Sprintf("lockfree.NewMap: WithWeight was given a %T, and this map needs a %T", c.weight, weight))
		}
		c.arena = append(c.arena, reclaim.WithWeight(func(n *entry[K, V]) int64 { return weight(n.value) }))
	}
	m := &Map[K, V]{hasher: newHasher[K](), maxDepth: uint(bits.Len(uint(c.maxBuckets)) - 1)}
	m.domain, m.nodes = d, reclaim.NewArena[entry[K, V]](d, c.arena...)
	m.table.Store(newTable[entry[K, V]](0, nil))
	return m
}

func (m *Map[K, V]) newest() *table[entry[K, V]] {
	t := m.table.Load()
	if t == nil {
		panic(useAfterClose)
	}
	return t
}

// Load returns the value for key, and whether there is one.
func (m *Map[K, V]) Load(key K) (value V, ok bool) {
	hash, t := m.hasher.hash(key), m.newest()
	bucket, mark := &t.buckets[hash>>t.shift], fingerprint(hash)
	header := bucket.header.Load()
	i := bits.TrailingZeros(bucket.candidates(mark))
	if i >= lineSlots && bucket.stillLacks(header) {
		return value, false
	}
	g, h := m.nodes.BorrowGuard()
	if i < lineSlots && header&born != 0 {
		slot := &bucket.slots[i]
		node := slot.Load()
		ok = node.Mark() == mark && g.AcquireIfEqual(slot, node) && node.Get().key == key
	}
	if ok = ok || m.On(h).search(g, hash, key); ok {
		value = g.Get().value
	}
	g.ReleaseHandle()
	return value, ok
}

// Store sets the value for key.
func (m *Map[K, V]) Store(key K, value V) { must(m.TryStore(key, value)) }

// TryStore is like Store, but returns the error of [reclaim.Arena.TryNew]. It needs
// a node even to replace a value.
func (m *Map[K, V]) TryStore(key K, value V) error {
	h := m.domain.Handle()
	defer h.Release()
	return m.On(h).TryStore(key, value)
}

// LoadOrStore returns the value for key and true, if there is one. Otherwise it
// stores value, and returns it and false.
func (m *Map[K, V]) LoadOrStore(key K, value V) (actual V, loaded bool) {
	actual, loaded, err := m.TryLoadOrStore(key, value)
	must(err)
	return actual, loaded
}

// TryLoadOrStore is like LoadOrStore, but returns the error of
// [reclaim.Arena.TryNew].
func (m *Map[K, V]) TryLoadOrStore(key K, value V) (actual V, loaded bool, err error) {
	h := m.domain.Handle()
	defer h.Release()
	return m.On(h).TryLoadOrStore(key, value)
}

// LoadAndDelete removes key, and returns its value and whether there was one.
func (m *Map[K, V]) LoadAndDelete(key K) (value V, loaded bool) {
	h := m.domain.Handle()
	defer h.Release()
	return m.On(h).LoadAndDelete(key)
}

// Delete removes key.
func (m *Map[K, V]) Delete(key K) {
	h := m.domain.Handle()
	defer h.Release()
	m.On(h).Delete(key)
}

// Borrow is like Load, but lends the value in place rather than copy it. If ok is
// true the caller must release the loan. Each loan from this method holds a
// handle; to hold many, use a view.
func (m *Map[K, V]) Borrow(key K) (loan Loan[K, V], ok bool) {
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

// All yields the entries in no particular order. A key that is present throughout
// is yielded once, with a value that it had meanwhile; one that is added or
// removed, at most once. The loop holds nothing while its body runs, and the body
// may use the map.
func (m *Map[K, V]) All() iter.Seq2[K, V] {
	return all(func(from uint64, entries []entry[K, V]) ([]entry[K, V], uint64) {
		h := m.domain.Handle()
		defer h.Release()
		return m.On(h).nextBucket(from, entries)
	})
}

// Len returns the number of entries. It is exact when no update is running.
func (m *Map[K, V]) Len() int {
	m.newest()
	return m.count.sum()
}

// Close retires all nodes and ends the use of the map. Loans stay valid until they
// are released.
func (m *Map[K, V]) Close() { m.closeWith(m.retireAll) }

// On returns a view of m that uses h, a handle of the map's domain.
func (m *Map[K, V]) On(h *reclaim.Handle) MapView[K, V] { return MapView[K, V]{m, h} }

func (m *Map[K, V]) retireAll(h *reclaim.Handle) {
	t, p := m.table.Swap(nil), m.On(h).open()
	for i := range t.buckets {
		p.giveBirth(t, uint64(i))
	}
	p.guard.Release()
	for i := range t.buckets {
		for l := &t.buckets[i]; l != nil; l = t.next(l) {
			for j := range l.slots {
				m.nodes.Retire(h, l.slots[j].Load())
			}
		}
	}
}

// Loan is a value of a [Map], held in place. It stays valid, even if its key is
// replaced or deleted, until Release. Meanwhile it counts as a reader: under a
// region-based scheme it holds back all later garbage.
type Loan[K comparable, V any] struct {
	guard  reclaim.GuardPtr[entry[K, V]]
	handle *reclaim.Handle // if the loan has its own
}

// Value returns the value. The caller must not change it, or use it after Release.
func (l Loan[K, V]) Value() *V {
	l.mustExist()
	n := l.guard.Get()
	if n == nil {
		panic("lockfree: use of a released Loan")
	}
	return &n.value
}

// Release ends the loan, once. A loan from a view needs the view's handle to be
// still held, and in the hands of the caller.
func (l Loan[K, V]) Release() {
	l.Value()
	if l.handle != nil {
		defer l.handle.Release()
	}
	l.guard.Release()
}

func (l Loan[K, V]) mustExist() {
	if l == (Loan[K, V]{}) {
		panic("lockfree: use of the Loan from a Borrow that found nothing")
	}
}
