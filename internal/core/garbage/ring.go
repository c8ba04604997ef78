// Package garbage holds retired nodes until they are safe to free: a Ring for
// each handle, and a List of ordered sublists that all handles share.
package garbage

import "github.com/reclaim/reclaim/internal/atomicx"

// Entry is a retired node with the stamp that its scheme gave it.
type Entry[N any] struct {
	Node  N
	Stamp uint64
}

// After reports whether stamp a is later than b. Stamps may wrap, so long as
// those in use lie within half the range of each other.
func After(a, b uint64) bool { return int64(a-b) > 0 }

const (
	minRing = 16
	// MaxRing is the most entries that a Ring holds.
	MaxRing = 8192

	copying = 1 // in Ring.head: a thief is still reading entries below it
	step    = 2 // positions count in twos, to leave room for that flag
)

// Ring is a queue that one owner appends to without an atomic write, and from
// which the owner, or any thief, claims a prefix by one compare-and-swap. That
// is how garbage on an idle handle is reached at no cost to a busy one.
type Ring[N any] struct {
	// head is the position of the oldest entry. It only grows.
	head atomicx.Uint64
	// tail is the position after the newest entry. Only the owner writes it,
	// after the entry.
	tail atomicx.Uint64
	// buffer is the owner's storage; its length is zero or a power of two.
	// published is the same, for thieves.
	buffer    []Entry[N]
	published atomicx.Pointer[[]Entry[N]]
	// end is where the owner must stop and look at head again.
	end uint64
}

// Len returns the number of entries. Only the owner calls it.
func (r *Ring[N]) Len() int { return int((r.tail.Own() - r.head.Load()&^copying) / step) }

// Room returns how often Push may be called before MakeRoom.
func (r *Ring[N]) Room() int { return int((r.end - r.tail.Own()) / step) }

// Push appends an entry. The owner must have room for it.
func (r *Ring[N]) Push(e Entry[N]) {
	tail := r.tail.Own()
	r.buffer[int(tail/step)&(len(r.buffer)-1)] = e
	r.tail.StoreRelease(tail + step)
}

// MakeRoom finds room for an entry, unless the ring holds MaxRing already.
func (r *Ring[N]) MakeRoom() bool {
	head, tail := r.head.Load(), r.tail.Own()
	first := head &^ copying
	n, size := int((tail-first)/step), len(r.buffer)
	if n == MaxRing {
		return false
	}
	// While a thief is copying, the storage below head is still its own.
	// Leave it the whole buffer rather than wait.
	if n == size || head&copying != 0 {
		if n == size {
			size = max(2*size, minRing)
		}
		buffer := make([]Entry[N], size)
		for at := first; at != tail; at += step {
			buffer[int(at/step)&(size-1)] = *r.at(at)
		}
		r.buffer = buffer
		r.published.Store(&buffer)
	}
	r.end = first + uint64(size)*step
	return true
}

func (r *Ring[N]) at(position uint64) *Entry[N] {
	return &r.buffer[int(position/step)&(len(r.buffer)-1)]
}

// TakeUpTo moves the leading entries that are not stamped after limit to dst.
// Only the owner calls it.
func (r *Ring[N]) TakeUpTo(dst []Entry[N], limit uint64) []Entry[N] {
	head, tail := r.head.Load(), r.tail.Own()
	end := head &^ copying
	if end == tail || After(r.at(end).Stamp, limit) {
		return dst
	}
	if !After(r.at(tail-step).Stamp, limit) {
		return r.claim(dst, head, tail)
	}
	for !After(r.at(end).Stamp, limit) {
		end += step
	}
	return r.claim(dst, head, end)
}

// TakeAll moves all entries to dst. Only the owner calls it.
func (r *Ring[N]) TakeAll(dst []Entry[N]) []Entry[N] {
	return r.claim(dst, r.head.Load(), r.tail.Own())
}

// claim takes the entries before end that no thief has taken.
func (r *Ring[N]) claim(dst []Entry[N], head, end uint64) []Entry[N] {
	for ; After(end, head&^copying); head = r.head.Load() {
		if r.head.CompareAndSwap(head, end|head&copying) {
			return appendRange(dst, r.buffer, head&^copying, end)
		}
	}
	return dst
}

// Steal moves all entries to dst, on behalf of anyone. It takes none if the
// owner or another thief is taking some just now.
func (r *Ring[N]) Steal(dst []Entry[N]) []Entry[N] {
	head, tail := r.head.Load(), r.tail.Load()
	if head&copying != 0 || head == tail {
		return dst
	}
	// Loaded after tail, the buffer has every unclaimed entry before tail,
	// whether or not the owner moves on to another.
	buffer := *r.published.Load()
	if !r.head.CompareAndSwap(head, tail|copying) {
		return dst
	}
	dst = appendRange(dst, buffer, head, tail)
	r.head.Sub(copying)
	return dst
}

func appendRange[N any](dst, buffer []Entry[N], from, to uint64) []Entry[N] {
	start, n := int(from/step)&(len(buffer)-1), int((to-from)/step)
	if wrapped := start + n - len(buffer); wrapped > 0 {
		return append(append(dst, buffer[start:]...), buffer[:wrapped]...)
	}
	return append(dst, buffer[start:start+n]...)
}
