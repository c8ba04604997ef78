package slab

import (
	"math"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/memory/pages"
)

// Budget counts the memory of the pools of one arena, and keeps their limits.
type Budget struct {
	// MaxSlots limits the slots in use, and MaxBytes the memory. 0 is no limit.
	MaxSlots, MaxBytes int64

	// The next five are seldom written. They are part of the gap that keeps the counts after
	// them off the cache line of the limits, which saves each arena a line of padding.

	// OneSize says that there is one pool with a MaxSlots, and that so many fit in
	// any MaxBytes. Until Charge is called, every one of them can then be had for sure.
	OneSize bool
	// Total is the domain's count of reserved bytes.
	Total   *atomicx.Uint64
	charged atomicx.Uint64 // 1 once Charge has been called
	pools   atomicx.Uint64 // that have had a slab
	offHeap offHeap
	_       [max(atomicx.CacheLine, 64) - 64]byte

	slots   atomicx.Uint64 // in use; counted only under MaxSlots
	bytes   atomicx.Uint64
	charges atomicx.Uint64 // the part of bytes that is from Charge
}

const minFairSlab = 64 << 10

// fairSlab returns the size of a slab that leaves the other pools room to grow too.
func (b *Budget) fairSlab(room int64) int64 {
	return max(minFairSlab, room/int64(max(1, b.pools.Load()))) &^ int64(pages.Size-1)
}

// Limited reports whether there is a limit.
func (b *Budget) Limited() bool { return b.MaxSlots|b.MaxBytes != 0 }

// FewerSlotsThan reports whether MaxSlots leaves fewer than n slots to take.
func (b *Budget) FewerSlotsThan(n int64) bool {
	return b.MaxSlots != 0 && b.MaxSlots-int64(b.slots.Load()) < n
}

// Bytes returns the memory that is counted.
func (b *Budget) Bytes() int64 { return int64(b.bytes.Load()) }

// Contested reports whether bytes that one user gives back can be what another lacks.
func (b *Budget) Contested() bool { return b.MaxBytes != 0 && (!b.OneSize || b.charged.Load() != 0) }

// Charge counts bytes that are in no slab, if there is room. A negative number gives
// them back, but never more than were charged.
func (b *Budget) Charge(bytes int64) bool {
	if b.charged.Load() == 0 {
		b.charged.Store(1)
	}
	if bytes < 0 {
		b.adjust(-b.dropCharges(uint64(-bytes)))
		return true
	}
	if !b.spend(bytes) {
		return false
	}
	b.charges.Add(uint64(bytes))
	return true
}

// dropCharges takes up to most off the charges, and returns how much.
func (b *Budget) dropCharges(most uint64) int64 {
	for {
		old := b.charges.Load()
		if n := min(old, most); b.charges.CompareAndSwap(old, old-n) {
			return int64(n)
		}
	}
}

// Close forgets all that is counted.
func (b *Budget) Close() {
	b.closeOffHeap()
	b.Total.Sub(b.bytes.Swap(0))
}

// mayRefuse reports whether spend can fail: at a limit, or since charges fill the count.
func (b *Budget) mayRefuse() bool { return b.Contested() || b.Bytes() > math.MaxInt64/2 }

// spend counts so many more bytes, if there is room.
func (b *Budget) spend(bytes int64) bool {
	for {
		old := b.Bytes()
		if bytes > math.MaxInt64-old || bytes > 0 && bytes > b.MaxBytes-old && b.Contested() {
			return false
		}
		if b.move(old, bytes) {
			return true
		}
	}
}

// adjust counts a change that has happened, whatever the limit.
func (b *Budget) adjust(bytes int64) {
	for done := bytes == 0; !done; {
		old := b.Bytes()
		done = b.move(old, min(bytes, math.MaxInt64-old))
	}
}

// move adds to the count, if that is still old.
func (b *Budget) move(old, bytes int64) bool {
	now := max(0, old+bytes) // a refund after Close finds nothing to take from
	if !b.bytes.CompareAndSwap(uint64(old), uint64(now)) {
		return false
	}
	b.Total.Add(uint64(now - old))
	return true
}

// admit counts up to n more slots as in use, and returns how many.
func (b *Budget) admit(n int) int {
	for b.MaxSlots != 0 {
		used := b.slots.Load()
		if n = int(min(int64(n), b.MaxSlots-int64(used))); n == 0 || b.slots.CompareAndSwap(used, used+uint64(n)) {
			break
		}
	}
	return n
}

func (b *Budget) dismiss(n int) {
	if b.MaxSlots != 0 && n != 0 {
		b.slots.Sub(uint64(n))
	}
}
