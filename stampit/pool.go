package stampit

import (
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/backoff"
	"github.com/reclaim/reclaim/internal/core/garbage"
	"github.com/reclaim/reclaim/internal/scheme/segment"
)

// pool is the Stamp Pool: the blocks of the pinned threads, in a lock-free doubly
// linked list after Sundell and Tsigas.
//
//	head -prev-> newest -prev-> ... -prev-> oldest -prev-> tail
//
// A block enters next to the head and may leave from anywhere. Stamps fall along
// prev. The head's stamp is the next to give out, and the tail's is at most the
// lowest in the list.
type pool struct {
	blocks segment.Array[block]
	made   atomicx.Uint64 // blocks so far
	spare  linkWord       // the first block without a thread, or tail
	blank  link           // the tag that links start with
	_      atomicx.Pad
	// leases is a stack of the blocks that may have a lease, which ends at tail.
	// It is only ever taken whole, so it needs no tag.
	leases atomicx.Uint64
}

func newPool(firstStamp uint64, firstTag uint32) *pool {
	p := &pool{blank: link(firstTag) << tagShift}
	p.made.Init(uint64(firstThread))
	for _, end := range []*block{p.at(head), p.at(tail)} {
		end.prev.word.Init(uint64(p.blank.pointTo(tail)))
		end.next.word.Init(uint64(p.blank.pointTo(head)))
		end.stamp.Store(firstStamp)
	}
	return p
}

func (p *pool) nextStamp() uint64   { return p.at(head).stamp.Load() }
func (p *pool) lowestStamp() uint64 { return p.at(tail).stamp.Load() }

// push gives a block a new stamp and links it next to the head.
func (p *pool) push(i index) {
	b, h := p.at(i), p.at(head)
	b.next.set(head)
	var stamp uint64
	var prev link
	var spinner backoff.Spinner
	for ; ; spinner.Wait() {
		// The stamp is drawn between the load of head.prev and its swap. So no
		// block comes in between, and stamps are in list order.
		newest := h.prev.load()
		stamp = h.stamp.Add(stampStep) - stampStep
		b.stamp.StoreRelease(stamp - stampStep + pendingPush)
		if h.prev.load() != newest {
			continue
		}
		prev = b.prev.set(newest.target())
		if h.prev.redirect(newest, i) {
			break
		}
	}
	b.stamp.StoreRelease(stamp)

	// Point the older neighbour at us, unless it is leaving or has left.
	older := p.at(prev.target())
	for {
		l := older.next.load()
		if l.target() == i || l.marked() || b.prev.load() != prev || older.next.redirect(l, i) {
			return
		}
	}
}

// remove unlinks a block, and reports whether it was the oldest.
func (p *pool) remove(i index) (last bool) {
	b := p.at(i)
	stamp := b.stamp.Load()
	r := removal{pool: p, self: i, stamp: stamp, prev: b.prev.mark()}
	last = r.prev == tail
	r.next = b.next.mark()
	if gone := r.leavePrevList(); !gone {
		r.leaveNextList()
	}
	b.stamp.StoreRelease(stamp + notInList)
	if last {
		p.raiseTail(stamp + stampStep)
	}
	return last
}

// raiseTail sets the tail's stamp to that of the oldest block, if that block is
// easy to find, and otherwise to atLeast.
func (p *pool) raiseTail(atLeast uint64) {
	t, stamp := p.at(tail), atLeast
	hint := t.next.load()
	oldest := p.at(hint.target())
	itsPrev, itsStamp := oldest.prev.load(), oldest.stamp.Load()
	if garbage.After(itsStamp, stamp) && itsPrev.target() == tail && t.next.load() == hint {
		// If the pool is empty, a push may have drawn a lower stamp than the
		// head's. Bumping the tag makes it fail and draw again.
		if hint.target() != head || oldest.prev.redirect(itsPrev, tail) {
			stamp = itsStamp
		}
	}
	for {
		old := t.stamp.Load()
		if !garbage.After(stamp, old) || t.stamp.CompareAndSwap(old, stamp) {
			return
		}
	}
}
