package slab

import (
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/memory/pages"
)

// offHeap is a budget's place in the pool of pages. The budget counts its spare pages along
// with its slabs.
type offHeap struct {
	mu atomicx.Mutex
	// holder is nil until a slab is mapped. It is an object of its own, so that the pool of
	// pages does not keep the arena reachable.
	holder *pages.Holder
	spare  atomicx.Uint64 // the holder's spare bytes as last counted; anyone may read it
}

// An arena with many classes has small slabs however large it is. From shareFrom huge pages
// on they share those, unless its limit is under minSharingLimit of them.
const (
	shareFrom       = 8
	minSharingLimit = 32
)

// MayShareHugePages reports whether slabs may ever share huge pages. An arena of one size has
// promised all of its limit to nodes.
func (b *Budget) MayShareHugePages() bool {
	return pages.CanDiscard && !b.OneSize && (b.MaxBytes == 0 || b.MaxBytes >= minSharingLimit*int64(pages.Huge))
}

func (b *Budget) sharesHugePages() bool {
	return b.MayShareHugePages() && b.Bytes() >= shareFrom*int64(pages.Huge)
}

// mapSlab gives a slab its memory, and counts it. The slab stays unmapped if there is no room.
func (b *Budget) mapSlab(s *slab) (err error) {
	o, size, huge := &b.offHeap, s.Slots*int(s.Stride), int64(pages.Huge)
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.holder == nil {
		o.holder = new(pages.Holder)
	}
	share := b.sharesHugePages()
	var change int64 // to the count, beyond what is spent here
	b.recount(0)
	s.Memory = o.holder.Reuse(size)
	switch {
	case s.Memory != nil:
		change = s.size
	case !b.spend(s.size):
		return nil
	case share && b.spend(huge):
		s.Memory, err = o.holder.MapShared(size)
		change = -huge
	default:
		s.Memory, err = o.holder.Map(size)
		share = false
	}
	if err != nil {
		change -= s.size
	}
	b.recount(change)
	s.mapped, s.shared = err == nil, share && len(s.Memory) < pages.Huge
	return err
}

func (b *Budget) unmapSlab(s *slab) {
	b.offHeap.mu.Lock()
	defer b.offHeap.mu.Unlock()
	b.offHeap.holder.Unmap(s.Memory)
	b.recount(-s.counted())
}

// shedSpare gives the spare pages back, as far as the system takes them.
func (b *Budget) shedSpare() {
	if b.offHeap.spare.Load() != 0 {
		b.withHolder((*pages.Holder).Shed)
	}
}

func (b *Budget) closeOffHeap() { b.withHolder((*pages.Holder).Close) }

func (b *Budget) withHolder(f func(*pages.Holder)) {
	b.offHeap.mu.Lock()
	defer b.offHeap.mu.Unlock()
	if h := b.offHeap.holder; h != nil {
		f(h)
		b.recount(0)
	}
}

// recount counts a change to the slabs and that to the spare pages in one step, so that pages
// that pass between the two never look like room. The caller holds the lock.
func (b *Budget) recount(slabs int64) {
	old, now := int64(b.offHeap.spare.Own()), int64(b.offHeap.holder.Spare())
	if now != old {
		b.offHeap.spare.Store(uint64(now))
	}
	b.adjust(slabs + now - old)
}
