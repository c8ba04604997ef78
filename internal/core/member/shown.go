package member

import (
	"github.com/reclaim/reclaim/internal/core/alloc"
	hs "github.com/reclaim/reclaim/internal/core/handshake"
	"github.com/reclaim/reclaim/internal/memory/slab"
)

// This file is what other members may read of a member's guards.

// Addresses yields what the guards hold, under ByAddress and ByCall.
func (m *Member) Addresses(yield func(uintptr) bool) {
	for r := m.records.Load(); r != nil; r = r.older {
		shown := &r.shown
		if m.mode == ByAddress && !m.Words.Fenced {
			shown = &r.Target
		}
		if address := slab.AddressOf(shown.Load()); address > nothing && !yield(address) {
			return
		}
	}
}

// Eras yields what the guards show, under ByEra.
func (m *Member) Eras(yield func(uint64) bool) {
	for r := m.records.Load(); r != nil; r = r.older {
		if !m.Words.Fenced && slab.AddressOf(r.Target.Load()) == 0 {
			continue
		}
		if era := r.shown.Load(); era&1 != 0 && !yield(era) {
			return
		}
	}
}

// guardedArenas yields the ID of each open guard's arena.
func (m *Member) guardedArenas(yield func(uint64) bool) {
	state := m.Words.Load()
	if state&hs.AtHome != 0 && !yield(state&hs.Arena) || state&hs.MoreGuards == 0 {
		return
	}
	for r := m.records.Load(); r != nil; r = r.older {
		if r.shown.Load() != unused && !yield(r.arenaID.Load()) {
			return
		}
	}
}

// GuardsOf returns how many guards of the arena the holder has open.
func (m *Member) GuardsOf(a *alloc.Arena) (n int) {
	for r := m.records.Load(); r != nil; r = r.older {
		if r.Arena == a && !r.Unused() {
			n++
		}
	}
	return n
}
