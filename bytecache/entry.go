package bytecache

import (
	"math"
	"time"
	"unsafe"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
)

// An entry is the fixed part of a node. The node's bytes are a timer if it expires, the key, and
// the value. But for the timer's links, they never change once the node is in the table.
type entry struct {
	// The lock of the key's shard guards the links. The mark of older is a standing.
	older, newer node
	// info has the key's length in its high half, and the bits below. Only the hits change in a
	// shared node, so a plain store of the word can lose nothing but a hit.
	info reclaim.Word
}

type (
	node  = reclaim.MarkedPtr[entry]
	guard = reclaim.GuardPtr[entry]
)

const (
	maxHits = 3 // and their mask
	// afterMiss is set if the key was added after a read that found nothing.
	afterMiss = 4
	// expires is set if the bytes begin with a timer, and is also the size of that.
	expires     = 24
	stampShift  = 8
	keyLenShift = 32
)

// NoExpiry is the TTL of an entry that does not expire. Each call that takes a TTL accepts it.
const NoExpiry = time.Duration(math.MaxInt64)

// never is the deadline of such an entry.
const never = NoExpiry

// deadlineAfter returns a time of atomicx.Now.
func deadlineAfter(ttl time.Duration) time.Duration {
	if ttl == never {
		return never
	}
	now := atomicx.Now()
	if deadline := now + max(ttl, 0); deadline >= now {
		return min(deadline, never-1)
	}
	return never - 1 // whether an entry has a timer depends on its TTL alone
}

// timerBytes returns how many bytes an entry with a deadline or a TTL needs for it.
func timerBytes(deadline time.Duration) int {
	if deadline == never {
		return 0
	}
	return expires
}

// contents is a node's bytes, and what it takes to tell their parts.
type contents struct {
	bytes []byte
	info  uint64
}

func (s *store) contentsOf(e *entry) contents { return contents{s.bytesOf(e), e.info.Load()} }

// bytesAt is where the bytes begin in a node with no links: behind the entry and the lengths.
const bytesAt = unsafe.Sizeof(entry{}) + 8

// bytesOf is the arena's BytesOf at an address that is known before the node is read. So if
// the key lies on the next cache line, the processor waits for both lines at once.
func (s *store) bytesOf(e *entry) []byte {
	n := len(s.nodes.BytesOf(e))
	if n == 0 {
		return []byte{}
	}
	return unsafe.Slice((*byte)(unsafe.Add(unsafe.Pointer(e), bytesAt)), n)
}

// timer is for an entry that expires. The bytes of a node are aligned for it.
func (e *entry) timer() *timer { return (*timer)(unsafe.Add(unsafe.Pointer(e), bytesAt)) }

func (e *entry) hasTimer() bool { return e.info.Load()&expires != 0 }

// hasKey goes by branches and the length of key, so that its addresses too are known early.
func (c contents) hasKey(key []byte) bool {
	if c.info>>keyLenShift != uint64(len(key)) {
		return false
	}
	if c.info&expires != 0 {
		return string(c.bytes[expires:][:len(key)]) == string(key)
	}
	return string(c.bytes[:len(key)]) == string(key)
}

func (c contents) key() []byte {
	n := c.info >> keyLenShift
	return c.bytes[c.info&expires:][:n:n]
}

// value has no spare capacity, so that an append to it cannot write to the node.
func (c contents) value() []byte {
	return c.bytes[c.info&expires+c.info>>keyLenShift : len(c.bytes) : len(c.bytes)]
}

func (c contents) deadline() time.Duration {
	if c.info&expires == 0 {
		return never
	}
	return (*timer)(unsafe.Pointer(&c.bytes[0])).deadline
}

func (c contents) expired() bool { return c.info&expires != 0 && c.ttl() <= 0 }

// ttl returns the time that is left.
func (c contents) ttl() time.Duration {
	if c.info&expires == 0 {
		return never
	}
	return c.deadline() - atomicx.Now()
}

// label writes all of a new node but its value, and returns the place for that.
func (s *store) label(e *entry, key []byte, deadline time.Duration) []byte {
	c := contents{s.bytesOf(e), uint64(len(key))<<keyLenShift | uint64(timerBytes(deadline))}
	e.initInfo(c.info)
	if copy(c.key(), key); deadline != never {
		e.timer().deadline = deadline
	}
	return c.value()
}

// initInfo is a plain write like those of the bytes, for a node that is not shared yet. A Word is
// an atomicx.Uint64 and nothing else.
func (e *entry) initInfo(info uint64) { (*atomicx.Uint64)(unsafe.Pointer(&e.info)).Init(info) }

// countHit writes only until the count is full, so the line of a hot entry stays shared.
func (e *entry) countHit(info uint64) {
	if info&maxHits != maxHits {
		e.info.StoreRelease(info + 1)
	}
}

func (e *entry) setHits(hits uint64) { e.info.StoreRelease(e.info.Load()&^maxHits | hits) }

// setHistory is for a node that is about to be shared. Of use it takes the hits and afterMiss.
func (e *entry) setHistory(written stamp, use uint64) {
	const uses, stamps = maxHits | afterMiss, 1<<keyLenShift - 1<<stampShift
	e.initInfo(e.info.Load()&^(uses|stamps) | uint64(written<<stampShift) | use&uses)
}

func stampOf(info uint64) stamp { return stamp(info) >> stampShift }

// slotSize returns the memory of a node with so many bytes, which is not too large.
func (s *store) slotSize(bytes int) int64 {
	size, _ := s.nodes.SlotSize(0, bytes)
	return size
}

func (s *store) sizeOf(e *entry) int64 { return s.slotSize(len(s.nodes.BytesOf(e))) }
