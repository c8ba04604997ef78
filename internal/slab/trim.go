package slab

import "slices"

// Trim gives empty slabs back, but keeps up to keep bytes of them. A slab must
// have been empty for minAge calls, so that a load that comes in waves keeps
// its memory. Trim reports whether a later call may find more.
func (p *Pool) Trim(keep int64, minAge uint64) (again bool) {
	var doomed []*slab
	for _, s := range p.table.Load().orEmpty().byAge {
		size := p.bytes(s.slots)
		switch {
		case s.available.Load() != uint64(s.slots):
		case size <= keep:
			keep -= size
		case s.age.Add(1) <= minAge:
			again = true
		case s.available.CompareAndSwap(uint64(s.slots), dead):
			doomed = append(doomed, s)
		}
	}
	if len(doomed) > 0 {
		// Out of the table first: a new slab may be mapped at the same address.
		p.dropDead()
		p.recent.Store(nil)
		for _, s := range doomed {
			s.giveBack()
		}
	}
	return again
}

// giveBack returns the pages of a slab that is out of use to the system.
func (s *slab) giveBack() {
	if !s.mapped {
		// An idle program may not collect for minutes.
		discardPages(s.memory)
	}
	s.release()
}

func (p *Pool) dropDead() {
	for {
		old := p.table.Load()
		all := old.orEmpty().byAge
		alive := slices.DeleteFunc(slices.Clone(all), func(s *slab) bool { return s.available.Load() == dead })
		if len(alive) == len(all) || p.replace(old, alive) {
			return
		}
	}
}

// Close gives all slabs back. No Take or Trim may be running or follow.
func (p *Pool) Close() {
	t := p.table.Swap(nil).orEmpty()
	p.recent.Store(nil)
	for _, s := range t.byAge {
		s.release()
	}
	p.Total.Sub(uint64(p.bytes(t.slots)) + p.charged.Swap(0))
}
