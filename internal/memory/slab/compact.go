package slab

// One slot in use keeps its page from going back. Compaction empties the youngest slabs
// into the free slots of the older ones, which are also the first to serve Take. The plan
// is advice alone: a stale one costs memory or work, and never safety.

// PlanCompaction chooses the slabs to empty, and returns the memory that they hold.
func (p *Pool) PlanCompaction() (bytes int64) {
	unplaced := int64(p.InUse())
	for _, s := range p.table.Load().orEmpty().byAge {
		warm := int64(s.Slots) - int64(s.cold.count.Load())
		if unplaced > 0 {
			s.leaving.Store(0)
			unplaced -= warm
		} else {
			s.leaving.Store(1)
			bytes += warm * int64(s.Stride)
		}
	}
	p.recent.Store(nil)
	return bytes
}

// TakeInstead returns a free slot of a slab that stays, if node is in one that is to be
// emptied. Otherwise it returns 0. It never adds to the pool's memory.
func (p *Pool) TakeInstead(node uintptr) uintptr {
	t := p.table.Load().orEmpty()
	if s := t.find(node); s == nil || s.leaving.Load() == 0 || p.Budget.admit(1) == 0 {
		return 0
	}
	var slot [1]uintptr
	take := func(s *slab) int {
		if s == nil || s.leaving.Load() != 0 {
			return 0
		}
		return s.take(slot[:], 1)
	}
	if take(p.recent.Load()) == 0 && p.search(t, take) == 0 {
		p.Budget.dismiss(1)
	}
	return slot[0]
}
