package slab

import (
	"cmp"
	"slices"

	"github.com/reclaim/reclaim/internal/memory/pages"

	"github.com/reclaim/reclaim/internal/atomicx"
)

// A pool doubles from firstBytes to doublingBytes, and then grows by an eighth
// at a time, in slabs of at most maxBytes.
const (
	firstBytes    = 128
	doublingBytes = 256 << 10
	maxBytes      = 4 << 20

	// A slab with under one slot in sparse free is passed over, if the pool
	// can grow, so that a search of its bitmap pays for itself.
	sparse = 128
)

// Pool is a lock-free allocator of slots.
type Pool struct {
	Layout  Layout
	Budget  *Budget
	OffHeap bool
	// OnDropped, if not nil, gets each heap slab that the collector finds unreachable
	// before it was given back.
	OnDropped func(Extent)

	table  atomicx.Pointer[table] // nil before the first slab
	recent atomicx.Pointer[slab]  // where the last search succeeded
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
	slices.SortFunc(t.byAddress, func(a, b *slab) int { return cmp.Compare(a.First, b.First) })
	for _, s := range slabs {
		t.slots += s.Slots
	}
	return t
}

func (t *table) orEmpty() *table { return cmp.Or(t, &noSlabs) }

func (t *table) find(node uintptr) *slab {
	slabs := t.byAddress
	for len(slabs) > 1 {
		if half := len(slabs) / 2; slabs[half].First <= node {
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

// InUse counts the slots that were taken and not put back, while nobody does either.
func (p *Pool) InUse() int {
	n := 0
	for _, s := range p.table.Load().orEmpty().byAge {
		n += s.Slots - int(s.available.Load()+s.cold.count.Load())
	}
	return n
}

// Take puts free slots at the start of dst and returns how many. That is at least one,
// unless the budget has no room.
func (p *Pool) Take(dst []uintptr) (n int, err error) {
	admitted := p.Budget.admit(len(dst))
	if admitted > 0 {
		n, err = p.take(dst[:admitted])
	}
	p.Budget.dismiss(admitted - n)
	return n, err
}

func (p *Pool) take(dst []uintptr) (int, error) {
	if s := p.recent.Load(); s != nil {
		if n := s.take(dst, 1+s.Slots/sparse); n > 0 {
			return n, nil
		}
	}
	for waiter := (atomicx.Waiter{}); ; {
		old := p.table.Load()
		t := old.orEmpty()
		if n := p.search(t, func(s *slab) int { return s.take(dst, 1+s.Slots/sparse) }); n > 0 {
			return n, nil
		}
		if n := p.search(t, func(s *slab) int {
			if !s.warm(p.Budget, len(dst)) {
				return 0
			}
			return s.take(dst, 1)
		}); n > 0 {
			return n, nil
		}
		if room, err := p.grow(old); err != nil {
			return 0, err
		} else if room {
			continue
		}
		if n := p.search(t, func(s *slab) int { return s.take(dst, 1) }); n > 0 || p.Budget.Contested() && p.table.Load() == old {
			return n, nil
		}
		p.dropDead() // the budget has promised a slot, but Trim may be sitting on it
		waiter.Wait()
	}
}

// search tries the oldest slabs first, so that the youngest can empty.
func (p *Pool) search(t *table, take func(*slab) int) int {
	for _, s := range t.byAge {
		if n := take(s); n > 0 {
			p.recent.Store(s)
			return n
		}
	}
	return 0
}

// sizeOf returns what a slab is charged. An arena of one size is promised as many nodes as
// fit in its limit, so there the unused end of the last page is not counted.
func (p *Pool) sizeOf(slots int) int64 {
	size := slots * int(p.Layout.Stride)
	if p.OffHeap && !p.Budget.OneSize {
		size = pages.RoundUp(size)
	}
	return int64(size)
}

// grow adds a slab, unless the table has changed. It reports whether there was room.
func (p *Pool) grow(old *table) (room bool, err error) {
	t, b, stride := old.orEmpty(), p.Budget, int64(p.Layout.Stride)
	have := int64(t.slots) * stride
	size := min(max(firstBytes, min(have, doublingBytes), have/8), maxBytes)
	if p.OffHeap {
		if size = int64(pages.RoundUp(int(size))); size >= pages.Huge/2 {
			size = int64(Align(uintptr(size), pages.Huge))
		}
	}
	if b.Contested() {
		size = min(size, b.fairSlab(), max(b.MaxBytes/32, int64(pages.Size)), (b.MaxBytes-b.Bytes())&^int64(pages.Size-1))
	}
	slots := max(1, size/stride)
	if b.OneSize {
		slots = min(slots, b.MaxSlots-int64(t.slots))
	}
	if size = p.sizeOf(int(slots)); slots == 0 || !b.spend(size) {
		return false, nil
	}
	s, err := p.newSlab(int(slots))
	if err == nil && p.table.CompareAndSwap(old, newTable(append(slices.Clip(t.byAge), s))) {
		if old == nil {
			b.pools.Add(1)
		}
		return true, nil
	}
	if err == nil {
		s.release()
	}
	b.spend(-size)
	return true, err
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
	p.Budget.dismiss(len(nodes))
}
