package slab

import (
	"math/bits"
	"slices"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/memory/pages"
)

// A page of a slab goes back to the system when all slots that touch it are free. Those
// slots leave the bitmap of free ones, and are cold until someone pays for their pages
// again. So no free or used slot ever touches a page that is not counted.
type cold struct {
	// lock guards the rest. Nobody waits for it: who cannot have it goes elsewhere.
	lock  atomicx.Uint64
	count atomicx.Uint64 // of cold slots; anyone may read it

	slots     []uint64 // a bitmap
	discarded []bool   // for each whole page of the slab
	refunded  int64    // the size of those
}

// warmBytes is the least that is warmed at a time.
const warmBytes = 16 << 10

func (c *cold) tryLock() bool { return c.lock.CompareAndSwap(0, 1) }
func (c *cold) unlock()       { c.lock.Store(0) }

// whole returns the whole pages that the slots touch, and their distance from the start.
func (s *slab) whole() (memory []byte, offset int) {
	if memory = pages.Within(s.Memory[:min(len(s.Memory), int(s.size))]); len(memory) == 0 {
		return nil, 0
	}
	return memory, int(Address(&memory[0]) - Address(&s.Memory[0]))
}

// cool gives free pages back. The caller holds the lock. If settle is not nil, it is asked
// once the slots are cold, and may forbid the rest.
func (s *slab) cool(b *Budget, settle Settle) {
	c, stride := &s.cold, int(s.Stride)
	memory, offset := s.whole()
	if c.slots == nil {
		c.slots, c.discarded = make([]uint64, len(s.free)), make([]bool, len(memory)/pages.Size)
	}
	var due []int
	for page, gone := range c.discarded {
		start := offset + page*pages.Size
		if !gone && s.makeCold(start/stride, min(s.Slots, (start+pages.Size-1)/stride+1)) {
			due = append(due, page)
		}
	}
	before := c.refunded
	switch s.refused = len(due) > 0; {
	case len(due) == 0:
	case settle != nil:
		settle(func(node uintptr) bool { return s.touches(node, due) }, func() { s.discard(b, due) })
	default:
		s.discard(b, due)
	}
	if !s.refused && c.refunded-before < int64(len(due)*pages.Size) {
		// The system has kept pages. They stay counted, so their slots are the ones to use first.
		s.thaw(s.Slots, func(slot int) thawing {
			if slices.Contains(s.pagesOf(slot), true) {
				return skip
			}
			return thaw
		})
	}
}

// touches reports whether a node's slot reaches into one of some pages, which are in order.
func (s *slab) touches(node uintptr, due []int) bool {
	if !s.contains(node) {
		return false
	}
	_, offset := s.whole()
	start := int(node-s.First) - offset
	i, _ := slices.BinarySearch(due, max(0, start)/pages.Size)
	return i < len(due) && due[i]*pages.Size < start+int(s.Stride)
}

// discard gives back pages that only cold slots touch, as far as the system takes them.
func (s *slab) discard(b *Budget, due []int) {
	c := &s.cold
	memory, _ := s.whole()
	s.refused = false
	var taken int64
	for from, i := 0, 0; i < len(due); i++ {
		if i+1 < len(due) && due[i+1] == due[i]+1 {
			continue
		}
		if run := memory[due[from]*pages.Size : (due[i]+1)*pages.Size]; pages.Discard(run) {
			for _, page := range due[from : i+1] {
				c.discarded[page] = true
			}
			taken += int64(len(run))
		}
		from = i + 1
	}
	c.refunded += taken
	b.adjust(-taken)
}

// makeCold makes a range of slots cold, if none is in use. It may stop half way.
func (s *slab) makeCold(from, to int) bool {
	warm := func(word int) uint64 {
		return ^uint64(0) << max(0, from-64*word) & (1<<min(64, to-64*word) - 1) &^ s.cold.slots[word]
	}
	for word := from / 64; 64*word < to; word++ {
		if warm(word)&^s.free[word].Load() != 0 {
			return false
		}
	}
	for word := from / 64; 64*word < to; word++ {
		wanted := warm(word)
		n := bits.OnesCount64(wanted)
		if n == 0 {
			continue
		}
		if s.reserve(n, n) == 0 {
			return false
		}
		if free := s.free[word].Load(); wanted&^free != 0 || !s.free[word].CompareAndSwap(free, free&^wanted) {
			s.available.Add(uint64(n))
			return false
		}
		s.cold.slots[word] |= wanted
		s.cold.count.Add(uint64(n))
	}
	return true
}

// warm makes some cold slots free again, as far as the budget allows, and reports whether
// there were any.
func (s *slab) warm(b *Budget, wanted int) bool {
	c := &s.cold
	if c.count.Load() == 0 || !c.tryLock() {
		return false
	}
	defer c.unlock()
	return s.thaw(max(wanted, warmBytes/int(s.Stride)), func(slot int) thawing {
		if !s.payFor(b, slot) {
			return stop
		}
		return thaw
	}) > 0
}

// thawing says what to do about a cold slot.
type thawing uint8

const (
	thaw thawing = iota
	skip
	stop
)

// thaw makes up to wanted cold slots free, and returns how many. The caller holds the lock.
func (s *slab) thaw(wanted int, decide func(slot int) thawing) (n int) {
	c := &s.cold
	for word := 0; word < len(c.slots) && n < wanted; word++ {
		var set uint64
		for rest := c.slots[word]; rest != 0 && n < wanted; rest &= rest - 1 {
			switch bit := bits.TrailingZeros64(rest); decide(64*word + bit) {
			case thaw:
				set, n = set|1<<bit, n+1
			case stop:
				wanted = 0
			}
		}
		if set != 0 {
			c.slots[word] &^= set
			s.setBits(uintptr(word), set)
		}
	}
	c.count.Sub(uint64(n))
	s.available.Add(uint64(n))
	return n
}

// pagesOf returns the part of cold.discarded for the pages that a slot touches.
func (s *slab) pagesOf(slot int) []bool {
	_, offset := s.whole()
	start := slot*int(s.Stride) - offset
	last := min(len(s.cold.discarded), pages.RoundUp(max(0, start+int(s.Stride)))/pages.Size)
	return s.cold.discarded[min(last, max(0, start)/pages.Size):last]
}

// payFor counts the discarded pages that a slot touches.
func (s *slab) payFor(b *Budget, slot int) bool {
	c, touched := &s.cold, s.pagesOf(slot)
	var cost int64
	for _, gone := range touched {
		if gone {
			cost += int64(pages.Size)
		}
	}
	if cost > 0 && !b.spend(cost) {
		return false
	}
	clear(touched)
	c.refunded -= cost
	return true
}
