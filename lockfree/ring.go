package lockfree

import (
	"math"
	"math/bits"
	"reflect"

	"golang.org/x/sys/cpu"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/inline"
	"github.com/reclaim/reclaim/internal/base/sim"
)

// A ring is the node of a Deque. Its elements are a power of two of slots, and hold the values
// whose indices go from top up to the deque's bottom.
//
// Chase and Lev's thief reads a value and then tries to win it, so its read may overlap a write.
// Ours wins the index first, then moves the value out, and then counts itself as finished. The
// owner reuses a slot only if all who have won an index up to that one are known to have finished.
// It does not wait for a slow thief, and moves to another ring instead.
//
// To move, the owner sets copying in top. A thief who has won before that has an index below those
// that are copied. One who wins after it only reads its slot, as the owner does. Changing copying
// to sealed then makes next the ring that has the values, and lets nobody win here any more.
type ring struct {
	top reclaim.Word // the index of the oldest value, above the flags copying and sealed
	// finished is the ring's first top, plus the thieves who have cleared their slots.
	finished reclaim.Word
	next     reclaim.ConcurrentPtr[ring]
	_        cpu.CacheLinePad
}

const (
	indexShift = 2
	oneIndex   = 1 << indexShift
	firstIndex = 1 // so that a Pop can go one below it

	// The flags of a ring's top.
	copying, sealed = 1, 2
	// The flags of a deque's bottom. While busy is set, the owner may use the ring with no guard, and
	// runs no finalizer. Close sets shut in its place, for ever.
	busy, shut = 1, 2

	// pushesPerLook bounds how long a ring stays large that thieves alone are emptying.
	pushesPerLook = 256
)

func (r *ring) startAt(top uint64) {
	r.top.Store(top << indexShift)
	r.finished.Store(top)
}

func at[T any](slots []T, index uint64) *T { return &slots[index&uint64(len(slots)-1)] }

// owner is what the owner of a Deque keeps to itself. It is used while busy is set.
type owner struct {
	// own is the current ring. A Go pointer would outlive the ring's memory if the domain is closed.
	own reclaim.MarkedPtr[ring]
	// reusable is an index below which no thief is at work, and limit one below which a Push needs
	// no look at the ring.
	reusable, limit uint64
	lastsWon        uint64 // how often a Pop has moved the ring's top
	// sparse is the number of values below which the ring is worth replacing.
	sparse   uint64
	shortest int // never changes
	// trusted is a handle that is known to be of the deque's domain. It needs no busy.
	trusted atomicx.Pointer[reclaim.Handle]
}

func shortestRing[T any](maxBytes int64) int {
	if sim.Enabled {
		return 2
	}
	bytes := int64(512)
	if maxBytes != 0 {
		bytes = min(bytes, maxBytes/8)
	}
	fit := min(64, bytes/int64(max(1, reflect.TypeFor[T]().Size())))
	return 1 << (bits.Len64(uint64(max(1, fit))) - 1)
}

// array returns the owner's ring and its slots. Only the owner and Close retire a ring, so it needs
// no guard.
func (q *Deque[T]) array() (r *ring, slots []T) {
	inline.Outer(func() {
		r = q.own.GetOwned()
		slots = q.nodes.ElementsOf(r)
	})
	return
}

func (q *Deque[T]) adopt(p reclaim.MarkedPtr[ring], top uint64) {
	q.own, q.reusable, q.limit, q.lastsWon = p, top, 0, 0
	q.allowShrinking()
}

func (q *Deque[T]) allowShrinking() {
	q.sparse = 0
	if _, slots := q.array(); len(slots) > q.shortest {
		q.sparse = max(1, uint64(len(slots)/8))
	}
}

// beginAsOwner refuses a bad handle and is a quiescent state, as a guard would be. While the handle
// is held, the domain cannot be closed.
func (v DequeView[T]) beginAsOwner() {
	inline.Body(func() {
		q := v.deque
		if q.mustBeOpen(); v.handle != q.trusted.Load() {
			q.nodes.Retire(v.handle, reclaim.MarkedPtr[ring]{})
			q.trusted.Store(v.handle)
		}
		v.handle.Quiesce()
	})
}

// enter sets busy, and lowers the bottom by 0 or 1 in the same step. It returns the new bottom. It
// fails if busy or shut is set.
func (q *Deque[T]) enter(lower uint64) (bottom uint64, ok bool) {
	inline.Part(func() {
		old := q.bottom.Load() &^ (busy | shut)
		bottom, ok = old>>indexShift-lower, q.bottom.CompareAndSwap(old, old-lower<<indexShift|busy)
	})
	return
}

func (q *Deque[T]) mustEnter(lower uint64) (bottom uint64) {
	inline.Outer(func() {
		var ok bool
		if bottom, ok = q.enter(lower); !ok {
			q.refuseOwner()
		}
	})
	return
}

func (q *Deque[T]) refuseOwner() {
	q.mustBeOpen()
	panic("lockfree: Push or Pop of a Deque by two goroutines at once; all but its owner must use Steal")
}

func (q *Deque[T]) leave(bottom uint64) { q.bottom.StoreRelease(bottom << indexShift) }

// publish is leave after a push. Its fence lets the caller's next load, such as that of a count of
// idle thieves, come only after they can see the value.
func (q *Deque[T]) publish(bottom uint64) { q.bottom.Store(bottom << indexShift) }

func (q *Deque[T]) push(h *reclaim.Handle, value *T) (err error) {
	inline.Body(func() {
		bottom := q.mustEnter(0)
		if bottom >= q.limit {
			err = q.pushSlowly(h, bottom, value)
			return
		}
		_, slots := q.array()
		*at(slots, bottom) = *value
		q.publish(bottom + 1)
	})
	return
}

// pushSlowly is the rest of a push that has entered.
func (q *Deque[T]) pushSlowly(h *reclaim.Handle, bottom uint64, value *T) (refusal error) {
	for {
		size := q.lookAtThieves(bottom)
		if bottom < q.limit {
			_, slots := q.array()
			*at(slots, bottom) = *value
			q.allowShrinking()
			sparse := q.claimShrink(size + 1)
			if q.publish(bottom + 1); sparse {
				q.shrink(h, size+1)
			}
			return nil
		}
		if q.leave(bottom); refusal != nil {
			return refusal
		}
		refusal = q.resize(h, size) // if that fails, thieves may have made room meanwhile
		bottom = q.mustEnter(0)
	}
}

// lookAtThieves raises the limit as far as it can, and returns the number of values.
func (q *Deque[T]) lookAtThieves(bottom uint64) (size uint64) {
	r, slots := q.array()
	length := uint64(len(slots))
	for looks := 1; ; looks++ {
		// In this order, the two are equal only if nobody was at work at the first load.
		finished := r.finished.Load() + q.lastsWon
		top := r.top.Load() >> indexShift
		if finished == top {
			q.reusable = top
		}
		q.limit, size = min(q.reusable+length, bottom+pushesPerLook), bottom-top
		// A thief that is running finishes in less time than a move takes.
		if bottom < q.limit || size == length || looks == 64 || sim.Enabled {
			return size
		}
	}
}

func (q *Deque[T]) pop(h *reclaim.Handle, value *T) (ok bool) {
	// A thief reads the top and then the bottom. If it reads the bottom after we have lowered it, it
	// leaves the last index alone. If before, its top is at most ours, so only a last value is at stake.
	index := q.mustEnter(1)
	r, slots := q.array()
	top := r.top.Load() >> indexShift
	bottom, size := index, index-top
	if ok = top < index; !ok {
		bottom, size = index+1, 0
		if ok = top == index && r.top.CompareAndSwap(top<<indexShift, (top+1)<<indexShift); ok {
			q.lastsWon++
		}
	}
	if ok {
		slot := at(slots, index)
		*value = *slot
		zero(slot)
	}
	sparse := q.claimShrink(size)
	if q.leave(bottom); sparse {
		q.shrink(h, size)
	}
	return ok
}

// claimShrink reports whether the ring is worth replacing. Should that be refused, the next try is
// at half the size.
func (o *owner) claimShrink(size uint64) bool {
	if size >= o.sparse {
		return false
	}
	o.sparse = size / 2
	return true
}

// shrink needs no result, since the large ring still serves.
func (q *Deque[T]) shrink(h *reclaim.Handle, size uint64) { _ = q.resize(h, size) }

// resize moves the values to a ring with room for twice so many. The owner is not busy, since
// TryNew and Retire can run finalizers, which may use the deque.
func (q *Deque[T]) resize(h *reclaim.Handle, size uint64) error {
	length := min(uint64(1)<<bits.Len64(max(1, 2*size)-1), math.MaxInt) // which TryNew refuses
	fresh, err := q.nodes.TryNew(h, max(q.shortest, int(length)))
	if err != nil {
		return err
	}
	g := q.nodes.Guard(h) // keeps the arena open
	defer g.Release()
	unused := fresh
	defer func() { q.nodes.Retire(h, unused) }()
	if bottom, ok := q.enter(0); ok {
		if bottom-q.own.GetOwned().top.Load()>>indexShift <= uint64(len(q.nodes.Elements(fresh))) {
			unused = q.moveTo(fresh, bottom)
		}
		q.leave(bottom)
	}
	return nil
}

// moveTo puts fresh in the place of the current ring, and returns that.
func (q *Deque[T]) moveTo(fresh reclaim.MarkedPtr[ring], bottom uint64) (old reclaim.MarkedPtr[ring]) {
	old = q.own
	r, from := q.array()
	slots, top := q.nodes.Elements(fresh), r.top.Add(copying)>>indexShift
	for i := top; i < bottom; i++ {
		*at(slots, i) = *at(from, i)
	}
	r.next.Store(fresh)
	for { // once more for each value that is stolen, at worst
		for stolen := r.top.Load() >> indexShift; top < stolen; top++ {
			zero(at(slots, top))
		}
		fresh.Get().startAt(top)
		if r.top.CompareAndSwap(top<<indexShift|copying, top<<indexShift|sealed) {
			break
		}
	}
	q.current.CompareAndSwap(old, fresh)
	q.adopt(fresh, top)
	return old
}
