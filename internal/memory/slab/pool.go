package slab

import (
	"cmp"
	"slices"

	"github.com/reclaim/reclaim/internal/atomicx"
)

// A slab with under one slot in sparse free is passed over, if the pool can grow, so that a
// search of its bitmap pays for itself.
const sparse = 128

// Pool is an allocator of slots. It is lock-free, but for mapping a slab off the heap.
type Pool struct {
	Layout  Layout
	Budget  *Budget
	OffHeap bool
	// OnDropped, if not nil, gets each heap slab that the collector finds unreachable
	// before it was given back.
	OnDropped func(Extent)

	table   atomicx.Pointer[table] // nil before the first slab
	recent  atomicx.Pointer[slab]  // where the last search succeeded
	growing atomicx.Uint64         // how many goroutines are making a costly slab
	Reuse   Reuse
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
		if n := p.search(t, func(s *slab) int { return s.take(dst, 1) }); n > 0 || p.Budget.mayRefuse() && p.table.Load() == old {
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
