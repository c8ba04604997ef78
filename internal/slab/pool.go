package slab

import (
	"cmp"
	"os"
	"slices"

	"github.com/reclaim/reclaim/internal/atomicx"
)

// A pool doubles from firstBytes to doublingBytes, and then grows by an eighth
// at a time, in slabs of at most maxBytes.
const (
	firstBytes    = 256
	doublingBytes = 256 << 10
	maxBytes      = 4 << 20
	hugePage      = 2 << 20

	// A slab with under one slot in sparse free is passed over, if the pool
	// can grow, so that a search of its bitmap pays for itself.
	sparse = 128
)

// Pool is a lock-free allocator of slots.
type Pool struct {
	Layout  Layout
	OffHeap bool
	Limit   int             // most slots, or 0
	Total   *atomicx.Uint64 // the domain's count of reserved bytes

	table   atomicx.Pointer[table] // nil before the first slab
	recent  atomicx.Pointer[slab]  // where the last search succeeded
	charged atomicx.Uint64
	taken   atomicx.Uint64 // slots in use; counted only under a Limit
}

// A table lists the slabs. It is replaced, never changed.
type table struct {
	byAge     []*slab
	byAddress []*slab
	slots     int
}

var noSlabs table

func newTable(slabs []*slab) *table {
	t := &table{byAge: slabs, byAddress: slices.Clone(slabs)}
	slices.SortFunc(t.byAddress, func(a, b *slab) int { return cmp.Compare(a.first, b.first) })
	for _, s := range slabs {
		t.slots += s.slots
	}
	return t
}

func (t *table) orEmpty() *table { return cmp.Or(t, &noSlabs) }

func (t *table) find(node uintptr) *slab {
	slabs := t.byAddress
	for len(slabs) > 1 {
		if half := len(slabs) / 2; slabs[half].first <= node {
			slabs = slabs[half:]
		} else {
			slabs = slabs[:half]
		}
	}
	if len(slabs) == 1 && slabs[0].contains(node) {
		return slabs[0]
	}
	return nil
}

// Contains reports whether node lies in one of the pool's slabs.
func (p *Pool) Contains(node uintptr) bool { return p.table.Load().orEmpty().find(node) != nil }

// Bytes returns the size of all slabs.
func (p *Pool) Bytes() int64 { return p.bytes(p.table.Load().orEmpty().slots) }

func (p *Pool) bytes(slots int) int64 { return int64(slots) * int64(p.Layout.Stride) }

// InUse counts the slots that were taken and not put back.
func (p *Pool) InUse() int {
	n := 0
	for _, s := range p.table.Load().orEmpty().byAge {
		if available := s.available.Load(); available != dead {
			n += s.slots - int(available)
		}
	}
	return n
}

// Take puts at least one free slot at the start of dst and returns how many.
// Under a Limit it takes one, or returns 0 if all are in use.
func (p *Pool) Take(dst []uintptr) (int, error) {
	if p.Limit > 0 {
		if dst = dst[:1]; !p.admit() {
			return 0, nil
		}
	}
	if s := p.recent.Load(); s != nil {
		if n := s.take(dst, 1+s.slots/sparse); n > 0 {
			return n, nil
		}
	}
	for {
		old := p.table.Load()
		t := old.orEmpty()
		full := p.Limit > 0 && t.slots == p.Limit
		// The oldest slabs come first, so that the youngest can empty.
		for _, s := range t.byAge {
			atLeast := 1
			if !full {
				atLeast += s.slots / sparse
			}
			if n := s.take(dst, atLeast); n > 0 {
				p.recent.Store(s)
				return n, nil
			}
		}
		if full {
			p.dropDead() // admit promised a slot, but Trim may be sitting on it
		} else if err := p.grow(old); err != nil {
			if p.Limit > 0 {
				p.taken.Sub(1)
			}
			return 0, err
		}
	}
}

func (p *Pool) admit() bool {
	for {
		taken := p.taken.Load()
		if taken == uint64(p.Limit) {
			return false
		}
		if p.taken.CompareAndSwap(taken, taken+1) {
			return true
		}
	}
}

// grow adds a slab, unless the table has changed.
func (p *Pool) grow(old *table) error {
	t := old.orEmpty()
	have := p.bytes(t.slots)
	size := int(min(max(firstBytes, min(have, doublingBytes), have/8), maxBytes))
	if p.OffHeap {
		unit := os.Getpagesize()
		if size >= hugePage/2 {
			unit = hugePage
		}
		size = (size + unit - 1) / unit * unit
	}
	slots := max(1, size/int(p.Layout.Stride))
	if p.Limit > 0 {
		slots = min(slots, p.Limit-t.slots)
	}
	s, err := newSlab(p.Layout, slots, p.OffHeap)
	if err != nil {
		return err
	}
	if !p.replace(old, append(slices.Clip(t.byAge), s)) {
		s.release()
	}
	return nil
}

func (p *Pool) replace(old *table, slabs []*slab) bool {
	t := newTable(slabs)
	if !p.table.CompareAndSwap(old, t) {
		return false
	}
	p.Total.Add(uint64(p.bytes(t.slots - old.orEmpty().slots)))
	return true
}

// Put frees slots. After Close it ignores them.
func (p *Pool) Put(nodes []uintptr) {
	t := p.table.Load()
	if t == nil {
		return
	}
	for rest := nodes; len(rest) > 0; {
		s := t.find(rest[0])
		if s == nil {
			panic("reclaim: a node of another arena was retired or freed" + checkHint)
		}
		rest = rest[s.put(rest):]
	}
	if p.Limit > 0 {
		p.taken.Sub(uint64(len(nodes)))
	}
}

// Charge counts bytes that are not in slabs.
func (p *Pool) Charge(bytes int64) bool {
	p.charged.Add(uint64(bytes))
	p.Total.Add(uint64(bytes))
	return true
}
