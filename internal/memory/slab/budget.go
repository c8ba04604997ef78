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
	// OneSize says that there is one pool with a MaxSlots, and that so many fit in
	// any MaxBytes. Until Charge is called, every one of them can then be had for sure.
	OneSize bool
	// Total is the domain's count of reserved bytes.
	Total *atomicx.Uint64

	_       atomicx.Pad
	slots   atomicx.Uint64 // in use; counted only under MaxSlots
	bytes   atomicx.Uint64
	charged atomicx.Uint64 // 1 once Charge has been called
	pools   atomicx.Uint64 // that have had a slab
	quarry  pages.Quarry
}

// An arena with many classes has small slabs however large it is. From quarryFrom bytes on
// they share huge pages, unless one huge page is too much of the limit.
const (
	quarryFrom     = 8 * pages.Huge
	minQuarryLimit = 32 * pages.Huge
	minFairSlab    = 64 << 10
)

// MayQuarry reports whether slabs may share huge pages. An arena of one size has promised
// all of its limit to nodes.
func (b *Budget) MayQuarry() bool {
	return !b.OneSize && (b.MaxBytes == 0 || b.MaxBytes >= minQuarryLimit)
}

// mapSlab returns off-heap memory, and whether it shares huge pages with other slabs.
func (b *Budget) mapSlab(size int) (memory []byte, quarried bool, err error) {
	if pages.RoundUp(size) < pages.Huge && b.Bytes() >= quarryFrom && b.MayQuarry() {
		if memory = b.quarry.Map(size, b.spend); memory != nil {
			return memory, true, nil
		}
	}
	memory, err = pages.Map(size)
	return memory, false, err
}

// fairSlab returns the size of a slab that leaves the other pools room to grow too.
func (b *Budget) fairSlab() int64 {
	return max(minFairSlab, (b.MaxBytes-b.Bytes())/int64(max(1, b.pools.Load()))) &^ int64(pages.Size-1)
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
// them back.
func (b *Budget) Charge(bytes int64) bool {
	if b.charged.Load() == 0 {
		b.charged.Store(1)
	}
	return b.spend(bytes)
}

// Close forgets all that is counted.
func (b *Budget) Close() {
	b.quarry.Release(b.spend)
	b.Total.Sub(b.bytes.Swap(0))
}

func (b *Budget) spend(bytes int64) bool {
	for {
		old := b.Bytes()
		if bytes > math.MaxInt64-old || bytes > 0 && bytes > b.MaxBytes-old && b.Contested() {
			return false
		}
		// A refund after Close finds nothing to take from.
		if now := max(0, old+bytes); b.bytes.CompareAndSwap(uint64(old), uint64(now)) {
			b.Total.Add(uint64(now - old))
			return true
		}
	}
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
