package stampit

import "github.com/reclaim/reclaim/internal/core/garbage"

// A removal takes one marked block out of both lists. Along prev, its cursors lie
// in this order:
//
//	last -> next -> ... -> self -> ... -> prev
//
// Any block but self may leave and come back at the head at any time. A marked
// block can be unlinked only after the marked blocks in front of it. So if prev,
// which we reach through marked blocks alone, turns out to have left, then self
// has been unlinked too.
type removal struct {
	pool  *pool
	self  index
	stamp uint64 // of self
	prev  index  // the nearest older block that is not known to be marked
	next  index  // a newer block, from which to find self's neighbour
	// last is the block whose prev link, lastLink, led to next. It is tail,
	// which leads nowhere, if next was reached some other way.
	last     index
	lastLink link
}

// leavePrevList reports whether others have unlinked self from both lists.
func (r *removal) leavePrevList() (gone bool) {
	p := r.pool
	for r.next != r.prev {
		prev := p.at(r.prev)
		prevPrev, prevStamp := prev.prev.load(), prev.stamp.Load()
		if r.hasLeft(prevStamp) {
			return true
		}
		if prevPrev.marked() {
			if !prev.markNext(prevStamp) {
				return true
			}
			r.prev = prev.prev.load().target()
			continue
		}

		next := p.at(r.next)
		nextPrev, nextStamp, steady := next.snapshot()
		if !steady {
			continue
		}
		if garbage.After(r.stamp, nextStamp) {
			break // we have passed self's place, so someone has unlinked it
		}
		switch {
		case nextStamp&(notInList|pendingPush) != 0:
			r.retreat()
		case nextPrev.marked():
			r.helpRemove(nextPrev, nextStamp)
		case nextPrev.target() != r.self:
			r.advance(nextPrev)
		case next.prev.redirect(nextPrev, r.prev):
			return false
		}
	}
	r.next = p.at(r.self).next.load().target()
	return false
}

// leaveNextList finds the two blocks that self lay between, and points the older
// at the newer.
func (r *removal) leaveNextList() {
	p := r.pool
	for r.last = tail; ; {
		next := p.at(r.next)
		nextPrev, nextStamp, steady := next.snapshot()
		if !steady {
			continue
		}
		if nextStamp&(notInList|pendingPush) != 0 {
			r.retreat()
			continue
		}

		prev := p.at(r.prev)
		prevNext, prevStamp := prev.next.load(), prev.stamp.Load()
		switch {
		case r.hasLeft(prevStamp):
			return
		case prevNext.marked():
			r.prev = prev.prev.load().target()
		case r.next == r.prev:
			return
		case nextPrev.marked():
			r.helpRemove(nextPrev, nextStamp)
		case nextPrev.target() != r.prev:
			r.advance(nextPrev)
		case !garbage.After(nextStamp, r.stamp) || prevNext.target() == r.next:
			return
		case next.prev.load() == nextPrev && prev.next.redirect(prevNext, r.next) && !next.next.load().marked():
			// Had next been marked meanwhile, we might have put it back.
			return
		}
	}
}

// hasLeft reports whether prev, with the given stamp, was removed since self was
// marked. For the tail it means that the tail's stamp has passed self.
func (r *removal) hasLeft(prevStamp uint64) bool {
	return garbage.After(prevStamp, r.stamp) || prevStamp&notInList != 0
}

// snapshot reads a block's prev link and the stamp that goes with it.
func (b *block) snapshot() (prev link, stamp uint64, steady bool) {
	prev, stamp = b.prev.load(), b.stamp.Load()
	return prev, stamp, b.prev.load() == prev
}

// markNext helps a leaving block. It fails if the block has changed its stamp.
func (b *block) markNext(stamp uint64) bool {
	for {
		l := b.next.load()
		if b.stamp.Load() != stamp {
			return false
		}
		if b.next.tryMark(l) {
			return true
		}
	}
}

// retreat moves next towards the head, off a block that is of no use.
func (r *removal) retreat() {
	if r.last != tail {
		r.next, r.last = r.last, tail
	} else {
		r.next = r.pool.at(r.next).next.load().target()
	}
}

// helpRemove unlinks the marked block next, if we know its neighbour.
func (r *removal) helpRemove(nextPrev link, nextStamp uint64) {
	if r.last != tail && r.pool.at(r.next).markNext(nextStamp) {
		r.pool.at(r.last).prev.redirect(r.lastLink, nextPrev.target())
	}
	r.retreat()
}

// advance moves next one block towards the tail. That block is in the list, so
// if its push is pending we finish it. Otherwise we would retreat from it, and
// come back, for as long as its owner sleeps.
func (r *removal) advance(nextPrev link) {
	b := r.pool.at(nextPrev.target())
	if stamp := b.stamp.Load(); stamp&pendingPush != 0 && r.pool.at(r.next).prev.load() == nextPrev {
		final := stamp - pendingPush + stampStep
		if !b.stamp.CompareAndSwap(stamp, final) && b.stamp.Load() != final {
			return
		}
	}
	r.last, r.lastLink, r.next = r.next, nextPrev, nextPrev.target()
}
