package retire

import (
	"github.com/reclaim/reclaim/internal/core/stall"
)

// Addresses maps the addresses that guards show to one member that shows each. It is an
// open-addressed table, at most a quarter full, because nearly every lookup misses
// and Go's map takes several times as long to say so.
type Addresses struct {
	spots []spot // a power of two
	len   int
}

type spot struct {
	address uintptr // 0 if empty
	holder  *stall.Suspect
}

const minSpots = 64

// Clear empties the set. It comes before any other use.
func (s *Addresses) Clear() {
	if len(s.spots) == 0 || len(s.spots) > 64*max(s.len, minSpots) {
		s.spots = make([]spot, minSpots)
	}
	clear(s.spots)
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
	spots, mask := s.spots, uint(len(s.spots)-1)
	for i, address := range nodes {
		if spots[home(address)&mask].address != 0 && s.find(address).address != 0 {
			return i
		}
	}
	return len(nodes)
}

// find returns the spot that holds address, or the empty one where it belongs.
func (s *Addresses) find(address uintptr) *spot {
	for i, mask := home(address), uint(len(s.spots)-1); ; i++ {
		if c := &s.spots[i&mask]; c.address == 0 || c.address == address {
			return c
		}
	}
}

// Add notes that holder shows address.
func (s *Addresses) Add(address uintptr, holder *stall.Suspect) {
	if 4*s.len >= len(s.spots) {
		old := s.spots
		s.spots = make([]spot, 2*len(old))
		for _, c := range old {
			if c.address != 0 {
				*s.find(c.address) = c
			}
		}
	}
	if c := s.find(address); c.address == 0 {
		*c = spot{address, holder}
		s.len++
	}
}
