package guard

import (
	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/memory/slab"
)

// This file is what other members may ask of a set.

// Addresses yields what the set's guards hold, under ByAddress and ByCall.
func (s *Set) Addresses(yield func(uintptr) bool) {
	for r := s.records.Load(); r != nil; r = r.older {
		shown := &r.shown
		if s.mode == ByAddress && s.heavyFence {
			shown = &r.Target
		}
		if address := slab.AddressOf(shown.Load()); address != 0 && !yield(address) {
			return
		}
	}
}

// Eras yields what the set's guards show, under ByEra.
func (s *Set) Eras(yield func(uint64) bool) {
	for r := s.records.Load(); r != nil; r = r.older {
		if s.heavyFence && slab.AddressOf(r.Target.Load()) == 0 {
			continue
		}
		if era := r.shown.Load(); era&1 != 0 && !yield(era) {
			return
		}
	}
}

// GuardsOn reports whether the set has a guard of a open.
func (s *Set) GuardsOn(a *alloc.Arena) bool {
	for r := s.records.Load(); r != nil; r = r.older {
		if r.shown.Load() != unused && r.arenaID.Load() == a.ID {
			return true
		}
	}
	return false
}

// Probing reports whether a guard may be touching the header of a node that it has only
// seen in a link. If a heavy fence comes after it began, the caller sees that. If before,
// the guard finds that the link has changed, and touches nothing.
func (s *Set) Probing() bool { return s.probing.Load() != 0 }
