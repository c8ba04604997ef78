package slab

import (
	"errors"
	"fmt"
	"math/bits"
	"runtime"

	"github.com/reclaim/reclaim/internal/atomicx"
)

// dead, in slab.available, marks a slab that is being given back.
const dead = 1 << 63

type slab struct {
	Extent
	mapped  bool  // Memory is outside the heap
	shared  bool  // it shares huge pages with other slabs
	refused bool  // a Settle has kept pages whose slots are cold; under cold.lock
	size    int64 // as charged when it was made
	dropped runtime.Cleanup

	// available counts the free slots that nobody has reserved. A slot is
	// counted after its bit is set, and reserved before its bit is cleared, so
	// whoever holds a reservation will find a bit.
	available atomicx.Uint64
	free      []atomicx.Uint64
	cursor    atomicx.Uint64 // the word of free to search first
	age       atomicx.Uint64 // calls of Trim since a slot was last taken
	leaving   atomicx.Uint64 // 1 if the last PlanCompaction chose to empty the slab
	cold      cold
}

// Extent is the memory of a slab.
type Extent struct {
	Memory []byte  // keeps a heap slab alive
	First  uintptr // address of the first node
	Stride uintptr
	Slots  int
}

func (e *Extent) fits() bool {
	return (uint64(Address(&e.Memory[0]))+uint64(len(e.Memory)))>>AddressBits == 0
}

// newSlab makes a slab and counts it. It returns nil if the budget has no room.
func (p *Pool) newSlab(slots int) (*slab, error) {
	b := p.Budget
	s := &slab{Extent: Extent{Slots: slots, Stride: p.Layout.Stride}, size: p.sizeOf(slots)}
	if p.OffHeap {
		if err := b.mapSlab(s); err != nil {
			return nil, fmt.Errorf("reclaim: cannot map a slab of %d bytes: %w", s.size, err)
		}
		if !s.mapped {
			return nil, nil
		}
		// Some systems map at high addresses, and keep the Go heap at low ones.
		if !s.fits() {
			s.release(b)
			s.mapped, s.shared = false, false
		}
	}
	if !s.mapped {
		if !b.spend(s.size) {
			return nil, nil
		}
		if s.Memory = p.Layout.allocate(slots); !s.fits() {
			s.release(b)
			return nil, errors.New("reclaim: this platform's addresses do not fit in 48 bits")
		}
	}
	s.First = Address(&s.Memory[0]) + p.Layout.Offset
	s.free = make([]atomicx.Uint64, (slots+63)/64)
	for i := range s.free {
		s.free[i].Init(1<<min(64, slots-64*i) - 1)
	}
	s.available.Init(uint64(slots))
	if p.OnDropped != nil && !s.mapped {
		s.dropped = runtime.AddCleanup(s, p.OnDropped, s.Extent)
	}
	return s, nil
}

func (s *slab) contains(node uintptr) bool { return node-s.First < uintptr(s.Slots)*s.Stride }

// release gives back a slab that nobody can reach, and takes it off the count.
func (s *slab) release(b *Budget) {
	if s.dropped.Stop(); s.mapped {
		b.unmapSlab(s)
	} else {
		b.adjust(-s.counted())
	}
}

// counted returns the slab's part of the budget.
func (s *slab) counted() int64 { return s.size - s.cold.refunded }

// reserve takes up to most off available, if at least atLeast are to be had.
func (s *slab) reserve(atLeast, most int) int {
	for {
		available := s.available.Load()
		if available == dead || available < uint64(atLeast) {
			return 0
		}
		if n := min(int(available), most); s.available.CompareAndSwap(available, available-uint64(n)) {
			return n
		}
	}
}

// take fills dst with free slots, if at least atLeast are to be had, and
// returns their number.
func (s *slab) take(dst []uintptr, atLeast int) int {
	n := s.reserve(atLeast, len(dst))
	if n == 0 {
		return 0
	}
	if s.First-Address(&s.Memory[0]) >= s.Stride {
		panic("reclaim: the Go runtime has moved a heap object, which this library cannot survive")
	}
	// Fill from the back, so that a cache hands slots out in address order.
	i := int(s.cursor.Load())
	for left := n; left > 0; {
		word := s.free[i].Load()
		if word == 0 {
			if i++; i == len(s.free) {
				i = 0
			}
			continue
		}
		rest, at := word, left
		for ; rest != 0 && at > 0; rest &= rest - 1 {
			at--
			dst[at] = s.First + uintptr(64*i+bits.TrailingZeros64(rest))*s.Stride
		}
		if s.free[i].CompareAndSwap(word, rest) {
			left = at
		}
	}
	s.cursor.StoreRelease(uint64(i))
	s.age.StoreRelease(0)
	return n
}

// put frees the leading nodes that lie in s, and returns their number.
func (s *slab) put(nodes []uintptr) int {
	var word uintptr
	var set uint64
	n := 0
	for ; n < len(nodes) && s.contains(nodes[n]); n++ {
		index := (nodes[n] - s.First) / s.Stride
		if index/64 != word && set != 0 {
			s.setBits(word, set)
			set = 0
		}
		if set&(1<<(index%64)) != 0 {
			panic(freedTwice)
		}
		word, set = index/64, set|1<<(index%64)
	}
	s.setBits(word, set)
	s.cursor.StoreRelease(uint64(word))
	s.available.Add(uint64(n))
	return n
}

const (
	checkHint  = "; build with -tags reclaimcheck to see where"
	freedTwice = "reclaim: a node was retired or freed twice" + checkHint
)

func (s *slab) setBits(word uintptr, set uint64) {
	for {
		old := s.free[word].Load()
		if old&set != 0 {
			panic(freedTwice)
		}
		if s.free[word].CompareAndSwap(old, old|set) {
			return
		}
	}
}
