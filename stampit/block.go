package stampit

import (
	"unsafe"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/scheme/segment"
)

// A block is one thread's place in the pool. Blocks are reused and never freed,
// so a stale link is always safe to follow.
type block struct {
	blockFields
	// The padding comes last, since Go's allocator starts an array of blocks either at a cache
	// line or a word past one. Either way the fields then have a line to themselves.
	_ [max(atomicx.CacheLine, unsafe.Sizeof(blockFields{})) - unsafe.Sizeof(blockFields{})]byte
}

type blockFields struct {
	// prev leads towards the tail and lower stamps. These links always form
	// a consistent list.
	prev linkWord
	// next leads towards the head. It is only a hint.
	next linkWord
	// stamp is the block's stamp plus flags. The owner writes it, and others
	// may help to clear pendingPush.
	stamp reclaim.Word
	// spare chains the blocks that have no thread.
	spare linkWord

	// owner is the block's member, or nil.
	owner atomicx.Pointer[reclaim.Member]
	// lease is 0, or the block's stamp plus granted or recalled. Whoever changes
	// it to 0 must take the block out of the pool.
	lease reclaim.Word
	// listed is 0, or else the block is in pool.leases, before the one named here.
	listed atomicx.Uint64
}

// The flags in a stamp, which exclude each other.
const (
	notInList   = 1 // removed from both lists
	pendingPush = 2 // may or may not be in the prev list yet
	stampStep   = 4
)

// An index names a block.
type index uint32

const (
	tail index = iota
	head
	firstThread
)

// A link is a version tag in the upper 32 bits, an index, and a delete mark in
// the lowest bit. The tag grows with each change of target, so a compare-and-swap
// goes wrong only if exactly 1<<32 changes pass between it and its load.
type link uint64

const deleteMark, tagShift = link(1), 32

func (l link) target() index { return index(uint32(l) >> 1) }
func (l link) marked() bool  { return l&deleteMark != 0 }

// pointTo returns the value that replaces l in order to lead to i.
func (l link) pointTo(i index) link { return (l>>tagShift+1)<<tagShift | link(i)<<1 }

type linkWord struct{ word atomicx.Uint64 }

func (w *linkWord) load() link { return link(w.word.Load()) }

// set is for the owner of a block that is in neither list.
func (w *linkWord) set(i index) link {
	l := w.load().pointTo(i)
	w.word.StoreRelease(uint64(l))
	return l
}

// redirect makes the link lead to i, if it still is old.
func (w *linkWord) redirect(old link, i index) bool {
	return w.word.CompareAndSwap(uint64(old), uint64(old.pointTo(i)))
}

func (w *linkWord) tryMark(old link) bool {
	return old.marked() || w.word.CompareAndSwap(uint64(old), uint64(old|deleteMark))
}

// mark freezes the link and returns its target.
func (w *linkWord) mark() index {
	for {
		if l := w.load(); w.tryMark(l) {
			return l.target()
		}
	}
}

func (p *pool) at(i index) *block { return p.blocks.At(uint32(i)) }

// newBlock returns a block for a new thread.
func (p *pool) newBlock() index {
	for top := p.spare.load(); top.target() != tail; top = p.spare.load() {
		if p.spare.redirect(top, p.at(top.target()).spare.load().target()) {
			return top.target()
		}
	}
	n := p.made.Add(1)
	if n > 1<<segment.MaxBits {
		panic("stampit: more than 2^31 handles at once")
	}
	p.blocks.Grow(uint32(n))
	b := p.at(index(n - 1))
	b.prev.word.Init(uint64(p.blank | deleteMark))
	b.next.word.Init(uint64(p.blank | deleteMark))
	b.stamp.Store(notInList)
	return index(n - 1)
}

func (p *pool) freeBlock(i index) {
	p.at(i).owner.Store(nil)
	for {
		top := p.spare.load()
		p.at(i).spare.set(top.target())
		if p.spare.redirect(top, i) {
			return
		}
	}
}
