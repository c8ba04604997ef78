package slab

import (
	"slices"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/memory/pages"
)

// A pool doubles from firstBytes to doublingBytes, and then grows by an eighth
// at a time, in slabs of at most maxBytes.
const (
	firstBytes    = 128
	doublingBytes = 256 << 10
	maxBytes      = 4 << 20
)

// Of the slabs that goroutines make at once, only one is kept. So each waits for another that is
// making a slab of costlyBytes or more, but only for some milliseconds, to stay lock-free.
const (
	costlyBytes  = 32 << 10
	growerRounds = 25
)

// grow adds a slab, unless the table has changed. It reports whether there was room.
func (p *Pool) grow(old *table) (room bool, err error) {
	t, b := old.orEmpty(), p.Budget
	slots := p.nextSlots(t)
	if slots == 0 {
		return false, nil
	}
	if p.sizeOf(slots) >= costlyBytes {
		p.awaitTurn(old)
		defer p.growing.Sub(1)
		if p.table.Load() != old {
			return true, nil
		}
	}
	s, err := p.newSlab(slots)
	for s == nil && err == nil && slots > 1 && p.spare() > 0 { // which may be in short runs
		slots /= 2
		s, err = p.newSlab(slots)
	}
	switch {
	case s == nil:
		return false, err
	case !p.table.CompareAndSwap(old, newTable(append(slices.Clip(t.byAge), s))):
		s.release(b)
	case old == nil:
		b.pools.Add(1)
	}
	return true, nil
}

// awaitTurn counts the caller as growing once nobody else is, or the table has changed, or
// it has waited long enough.
func (p *Pool) awaitTurn(old *table) {
	for waiter := (atomicx.Waiter{}); waiter.Rounds() < growerRounds && p.table.Load() == old; waiter.Wait() {
		if p.growing.CompareAndSwap(0, 1) {
			return
		}
	}
	p.growing.Add(1)
}

// smallPage is the least size of a page on any system.
const smallPage = 4 << 10

// nextSlots returns how many slots the next slab should have.
func (p *Pool) nextSlots(t *table) int {
	b, stride := p.Budget, int64(p.Layout.Stride)
	have := int64(t.slots) * stride
	size := min(max(firstBytes, min(have, doublingBytes), have/8), maxBytes)
	if p.OffHeap {
		size = int64(pages.RoundUp(int(size)))
		if pages.Huge <= maxBytes && size >= int64(pages.Huge/2) {
			size = int64(Align(uintptr(size), uintptr(pages.Huge)))
		}
	}
	room := int64(maxBytes)
	if b.Contested() {
		room = b.MaxBytes - max(0, b.Bytes()-p.spare())
		unit := int64(pages.Size)
		if !p.OffHeap && room < unit {
			unit = smallPage // or else each node in the last page of room would get a slab of its own
		}
		size = min(size, b.fairSlab(room), max(b.MaxBytes/32, unit), room&^(unit-1))
		if p.OffHeap && b.MaxBytes < int64(pages.Size) {
			// Each slab takes a page, so there must be few. Where they are counted by the slot,
			// half the room is left to Charge.
			if size = room; b.OneSize {
				size /= 2
			}
		}
	}
	slots := max(1, size/stride)
	for p.wasteful(int(slots)) && p.sizeOf(int(slots)+1) <= room {
		slots++
	}
	if b.OneSize {
		slots = min(slots, b.MaxSlots-int64(t.slots))
	}
	return int(slots)
}

// wasteful reports whether a slab would leave too much of its last page unused, as it can
// where pages are large.
func (p *Pool) wasteful(slots int) bool {
	size := p.sizeOf(slots)
	return size-int64(slots)*int64(p.Layout.Stride) > max(size/8, smallPage)
}

// spare returns the counted memory that a new slab may take over.
func (p *Pool) spare() int64 {
	if !p.OffHeap {
		return 0
	}
	return int64(p.Budget.offHeap.spare.Load())
}

// sizeOf returns what a slab is charged. An arena of one size is promised as many nodes as
// fit in its limit, so there the unused end of the last page is not counted. Nor does it
// keep a slab out that would fit the limit by itself.
func (p *Pool) sizeOf(slots int) int64 {
	b, size := p.Budget, slots*int(p.Layout.Stride)
	switch {
	case !p.OffHeap || b.OneSize:
		return int64(size)
	case int64(size) <= b.MaxBytes:
		return min(int64(pages.RoundUp(size)), b.MaxBytes)
	}
	return int64(pages.RoundUp(size))
}
