package slab

import (
	"slices"

	"github.com/reclaim/reclaim/internal/memory/pages"
)

// Trimming is one pass over the pools of an arena.
type Trimming struct {
	// Keep is how many bytes of free slots may still stay.
	Keep int64
	// Until ends the pass once the budget counts no more bytes than this, and Stopped says that it did.
	Until   int64
	Stopped bool
	// MinAge is for how many passes no slot must have been taken from a slab, so that
	// a load that comes in waves keeps its memory.
	MinAge uint64
	// Settle, if not nil, says that late readers may touch a free slot. Slabs then stay
	// mapped, and pages go only through Settle.
	Settle Settle
	// Gentle leaves a slab whole if it shares huge pages and is at least half in use, since
	// one page that goes back breaks a huge page up.
	Gentle bool
	// Again is set if a later pass may find more.
	Again bool
}

// Doomed reports whether a node's slot is free, and touches a page that is about to go.
type Doomed func(node uintptr) bool

// Settle calls discard if it can keep late readers away from the doomed slots meanwhile.
type Settle func(doomed Doomed, discard func())

// Trim gives empty slabs back, and the free pages of the others. One call runs at a time.
func (p *Pool) Trim(t *Trimming) {
	var doomed []*slab
	var doomedBytes int64
	for _, s := range p.table.Load().orEmpty().byAge {
		if t.Until != 0 && p.Budget.Bytes()-doomedBytes <= t.Until {
			t.Stopped = true
			break
		}
		if !s.cold.tryLock() {
			t.Again = true
			continue
		}
		available, warm := s.available.Load(), uint64(s.Slots)-s.cold.count.Load()
		empty, size := available == warm && !p.keepsSlabs(t), int64(available)*int64(s.Stride)
		if empty {
			size = s.counted()
		}
		switch {
		case s.refused:
			s.cool(p.Budget, t.Settle)
		case !empty && (!pages.CanDiscard || available == 0):
		case t.Gentle && s.shared && 2*available < uint64(s.Slots):
		case size <= t.Keep && warm > 0:
			t.Keep -= size
		case s.age.Add(1) <= t.MinAge:
			t.Again = true
		case !empty:
			s.cool(p.Budget, t.Settle)
		case s.available.CompareAndSwap(warm, dead):
			doomed, doomedBytes = append(doomed, s), doomedBytes+size
			continue // locked for good
		}
		s.cold.unlock()
	}
	if len(doomed) > 0 {
		// Out of the table first: a new slab may be mapped at the same address.
		p.dropDead()
		p.recent.Store(nil)
	}
	for _, s := range doomed {
		if p.Reuse.isOpen() {
			p.Reuse.bury(s, p.Budget)
			continue
		}
		if !s.mapped {
			pages.Discard(s.Memory) // an idle program may not collect for minutes
		}
		s.release(p.Budget)
	}
	if p.OffHeap && (!t.Gentle || !p.Budget.sharesHugePages()) {
		p.Budget.shedSpare()
	}
}

// keepsSlabs reports whether an empty slab gives back only its pages. A late count may touch its
// headers. And a buried mapping waits for the collector, which nothing off the heap sets going.
func (p *Pool) keepsSlabs(t *Trimming) bool { return t.Settle != nil || p.Reuse.isOpen() && p.OffHeap }

func (p *Pool) dropDead() {
	for {
		old := p.table.Load()
		all := old.orEmpty().byAge
		alive := slices.DeleteFunc(slices.Clone(all), func(s *slab) bool { return s.available.Load() == dead })
		if len(alive) == len(all) || p.table.CompareAndSwap(old, newTable(alive)) {
			return
		}
	}
}

// Close gives all slabs back. No Take or Trim may be running or follow. clearNode zeroes a node,
// and may be nil if nodes have no Go pointers.
func (p *Pool) Close(clearNode func(uintptr)) {
	p.recent.Store(nil)
	p.Reuse.Tick()
	for _, s := range p.table.Swap(nil).orEmpty().byAge {
		if !p.Reuse.isOpen() {
			s.release(p.Budget)
			continue
		}
		if clearNode != nil {
			s.clearUsed(clearNode)
		}
		p.Reuse.bury(s, p.Budget)
	}
}
