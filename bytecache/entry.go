package bytecache

import (
	"encoding/binary"
	"math"
	"time"
	"unsafe"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
)

// An entry is the fixed part of a node. The node's bytes are the key, the value, and the
// deadline if there is one. They never change once the node is in the table.
type entry struct {
	// The lock of the key's shard guards the links. The mark of older is a standing.
	older, newer node
	// info has the key's length in its high half, and the bits below. Only the hits ever
	// change, so a plain store of the word can lose nothing but a hit.
	info reclaim.Word
}

type (
	node  = reclaim.MarkedPtr[entry]
	guard = reclaim.GuardPtr[entry]
)

const (
	maxHits = 3 // and their mask
	// expires is set if the bytes end in a deadline, and is also the size of that.
	expires     = 8
	keyLenShift = 32
)

// never is the deadline of an entry that has none.
const never = time.Duration(math.MaxInt64)

// deadlineAfter returns a time of atomicx.Now.
func deadlineAfter(ttl time.Duration) time.Duration {
	if ttl == never {
		return never
	}
	now := atomicx.Now()
	if deadline := now + max(ttl, 0); deadline >= now {
		return deadline
	}
	return never
}

// trailerFor returns how many bytes a deadline takes, which is also its flag.
func trailerFor(deadline time.Duration) int {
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

// hasKey goes by the length of key wherever it can, for the same reason.
func (c contents) hasKey(key []byte) bool {
	return c.info>>keyLenShift == uint64(len(key)) && string(c.bytes[:len(key)]) == string(key)
}

func (c contents) key() []byte { return c.bytes[:c.info>>keyLenShift] }

// value has no spare capacity, so that an append to it cannot write to the node.
func (c contents) value() []byte {
	end := len(c.bytes) - int(c.info&expires)
	return c.bytes[c.info>>keyLenShift : end : end]
}

func (c contents) expired() bool { return c.info&expires != 0 && isPast(c.bytes) }

func isPast(bytes []byte) bool {
	return atomicx.Now() >= time.Duration(binary.LittleEndian.Uint64(bytes[len(bytes)-expires:]))
}

// label writes all of a new node but its value, and returns the place for that.
func (s *store) label(e *entry, key []byte, deadline time.Duration) []byte {
	c := contents{s.bytesOf(e), uint64(len(key))<<keyLenShift | uint64(trailerFor(deadline))}
	e.initInfo(c.info)
	if copy(c.bytes, key); deadline != never {
		binary.LittleEndian.PutUint64(c.bytes[len(c.bytes)-expires:], uint64(deadline))
	}
	return c.value()
}

// initInfo is a plain write like those of the bytes, for a node that is not shared yet. A Word is
// an atomicx.Uint64 and nothing else.
func (e *entry) initInfo(info uint64) { (*atomicx.Uint64)(unsafe.Pointer(&e.info)).Init(info) }

// prefetch starts to load the entry into the processor's cache. The compiler keeps an atomic
// load, though nothing depends on it.
func (e *entry) prefetch() { e.info.Load() }

// countHit writes only until the count is full, so the line of a hot entry stays shared.
func (e *entry) countHit(info uint64) {
	if info&maxHits != maxHits {
		e.info.StoreRelease(info + 1)
	}
}

func (e *entry) setHits(hits uint64) { e.info.StoreRelease(e.info.Load()&^maxHits | hits) }

// slotSize returns the memory of a node with so many bytes, which is not too large.
func (s *store) slotSize(bytes int) int64 {
	size, _ := s.nodes.SlotSize(0, bytes)
	return size
}

func (s *store) sizeOf(e *entry) int64 { return s.slotSize(len(s.nodes.BytesOf(e))) }
