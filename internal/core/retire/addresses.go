package retire

import (
	"github.com/reclaim/reclaim/internal/core/stall"
)

// Addresses maps the addresses that guards show to one member that shows each. It is an
// open-addressed table, at most a quarter full, because nearly every lookup misses
// and Go's map takes several times as long to say so.
type Addresses struct {
	cells []cell // a power of two
	len   int
}

type cell struct {
	address uintptr // 0 if empty
	holder  *stall.Suspect
}

const minCells = 64

// Clear empties the set. It comes before any other use.
func (s *Addresses) Clear() {
	if len(s.cells) == 0 || len(s.cells) > 64*max(s.len, minCells) {
		s.cells = make([]cell, minCells)
	}
	clear(s.cells)
	s.len = 0
}

func home(address uintptr) uint {
	const golden = 0x9E3779B97F4A7C15
	return uint(uint64(address) * golden >> 32)
}

// absent returns how many of the leading nodes are not in the set.
func (s *Addresses) absent(nodes []uintptr) int {
	if s.len == 0 {
		return len(nodes)
	}
	cells, mask := s.cells, uint(len(s.cells)-1)
	for i, address := range nodes {
		if cells[home(address)&mask].address != 0 && s.find(address).address != 0 {
			return i
		}
	}
	return len(nodes)
}

// find returns the cell that holds address, or the empty one where it belongs.
func (s *Addresses) find(address uintptr) *cell {
	for i, mask := home(address), uint(len(s.cells)-1); ; i++ {
		if c := &s.cells[i&mask]; c.address == 0 || c.address == address {
			return c
		}
	}
}

// Add notes that holder shows address.
func (s *Addresses) Add(address uintptr, holder *stall.Suspect) {
	if 4*s.len >= len(s.cells) {
		old := s.cells
		s.cells = make([]cell, 2*len(old))
		for _, c := range old {
			if c.address != 0 {
				*s.find(c.address) = c
			}
		}
	}
	if c := s.find(address); c.address == 0 {
		*c = cell{address, holder}
		s.len++
	}
}
