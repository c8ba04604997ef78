package bytecache

import (
	"math"
	"math/bits"
	"time"
)

// A timer is the part of an entry that is there only if it expires. The lock of its shard guards
// the links.
type timer struct {
	deadline time.Duration
	// In the first entry of a list, previous is nil and its mark is the index of the list.
	previous, next node
}

// A wheel finds the expired entries of a shard without looking at the others. It is a hierarchical
// timing wheel, after George Varghese and Tony Lauck, 1987, that turns a few steps at a time.
//
// Deadlines count in ticks, which are read as digits. An entry is at the level of the highest digit
// in which its tick differs from the wheel's, in the list of its value there. When a list's span of
// time begins, the wheel's tick moves there, and each entry in it has either expired or belongs to
// a lower level. So an entry is moved at most once for each level.
type wheel struct {
	tick uint64
	// occupied has, for each level, a bit for each list that is not empty.
	occupied [levels]uint16
	// No entry in the levels expires before soonest.
	soonest time.Duration
	lists   [expiredList + 1]node
}

const (
	tickShift   = 20 // about a millisecond
	digitBits   = 4
	digits      = 1 << digitBits
	levels      = (64 - tickShift) / digitBits
	expiredList = levels * digits
)

// Ticks count from the earliest time, since the clock is negative in a testing/synctest bubble.
func tickOf(t time.Duration) uint64 { return uint64(t^math.MinInt64) >> tickShift }

// startOf returns the time at which the span of a list begins.
func (w *wheel) startOf(list int) time.Duration {
	shift := list / digits * digitBits
	tick := (w.tick>>shift&^(digits-1) | uint64(list%digits)) << shift
	return time.Duration(tick<<tickShift) ^ math.MinInt64
}

func (w *wheel) add(n node) {
	tick := max(tickOf(n.Get().timer().deadline), w.tick)
	level := (bits.Len64(tick^w.tick|1) - 1) / digitBits
	digit := int(tick >> (level * digitBits) % digits)
	w.occupied[level] |= 1 << digit
	w.soonest = min(w.soonest, w.startOf(level*digits+digit))
	w.link(n, level*digits+digit)
}

func (w *wheel) link(n node, list int) {
	t := n.Get().timer()
	t.previous, t.next = node{}.WithMark(uint16(list)), w.lists[list]
	if w.lists[list] = n; !t.next.IsNil() {
		t.next.Get().timer().previous = n
	}
}

func (w *wheel) remove(e *entry) {
	t := e.timer()
	if !t.next.IsNil() {
		t.next.Get().timer().previous = t.previous
	}
	if !t.previous.IsNil() {
		t.previous.Get().timer().next = t.next
		return
	}
	list := int(t.previous.Mark())
	if w.lists[list] = t.next; t.next.IsNil() && list != expiredList {
		w.occupied[list/digits] &^= 1 << (list % digits)
	}
}

// earliest returns the list whose span begins first, or expiredList if all are empty. Of two that
// begin together it is the higher, which is being emptied.
func (w *wheel) earliest() (list int, start time.Duration) {
	list, start = expiredList, never
	for level, occupied := range w.occupied {
		if occupied != 0 {
			first := level*digits + bits.TrailingZeros16(occupied)
			if begins := w.startOf(first); begins <= start {
				list, start = first, begins
			}
		}
	}
	return list, start
}

// turn moves up to so many entries, to the list of expired ones or to a lower level. It reports
// whether it has used all its steps.
func (w *wheel) turn(now time.Duration, steps int) (behind bool) {
	for steps > 0 && w.soonest <= now {
		var list int
		if list, w.soonest = w.earliest(); w.soonest > now {
			break
		}
		w.tick = tickOf(w.soonest)
		for ; steps > 0 && !w.lists[list].IsNil(); steps-- {
			n := w.lists[list]
			switch e := n.Get(); {
			case e.timer().deadline <= now:
				w.remove(e)
				w.link(n, expiredList)
			case list < digits:
				return false // the entries of the present tick are left to the next
			default:
				w.remove(e)
				w.add(n)
			}
		}
	}
	if w.soonest > now {
		w.tick = max(w.tick, tickOf(now)) // still before all lists, so none changes its meaning
	}
	return steps == 0
}

// expired returns an entry that turn has found expired, or nil.
func (w *wheel) expired() node { return w.lists[expiredList] }

// due returns a time before which the wheel has no expired entry.
func (w *wheel) due() time.Duration {
	if !w.expired().IsNil() {
		return math.MinInt64
	}
	return w.soonest
}
