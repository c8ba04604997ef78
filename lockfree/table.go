package lockfree

import (
	"math/bits"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/segment"
)

// A table is a Map's array of buckets. A bucket is one cache line of slots, with
// overflow lines behind it if need be. A slot points to a node, and its mark has
// bits of the key's hash. So a lookup reads one line, and no node but its own.
//
// An entry stays in its slot for as long as the table lasts. To grow, the map
// publishes an empty table of twice the size, whose buckets are born as they are
// needed; see split.go. Tables belong to the collector, so every slot is a root.
type table[N any] struct {
	buckets []line[N]
	shift   uint // from a hash to its bucket
	// older has the entries of the unborn buckets. It is nil once there are none.
	older    atomicx.Pointer[table[N]]
	overflow atomicx.Pointer[segment.Array[line[N]]] // set once

	_      atomicx.Pad
	lines  atomicx.Uint64 // overflow lines handed out
	births atomicx.Uint64
	ahead  atomicx.Uint64 // insertions have taken on the births of the buckets below
}

type line[N any] struct {
	slots  [lineSlots]reclaim.ConcurrentPtr[N]
	header reclaim.Word
}

// The header of a line.
const (
	born    = 1 // the bucket's slots are valid
	retired = 2 // the bucket takes no new entry, and is being split
	// Above them is the index of the next line, or 0. It is set once.
	nextShift = 2
	nextMask  = 1<<segment.MaxBits - 1
	// The top bits of a bucket's header count the nodes in its overflow lines: a
	// node is counted before it is placed, and until after it has left. In an
	// overflow line they hold 1.
	oneBehind = 1 << (nextShift + segment.MaxBits)
)

// The mark of a slot is its key's fingerprint and these flags. With none of them the
// node is an entry, and may be replaced or removed.
const (
	pending  = 1 << iota // not an entry yet; see insert.go
	rejected             // never to be one; only its inserter clears the slot
	frozen               // an entry that has gone on to the next table,
	upper                // and there to the second of two buckets
	flags    = 1<<iota - 1
)

// fingerprint is never 0, as in a free slot.
func fingerprint(hash uint64) uint16 { return uint16(hash)&^flags | (flags + 1) }

// vacated is a free slot that was used before. Unlike one that never was, it is not
// the zero MarkedPtr.
func vacated[N any]() (none reclaim.MarkedPtr[N]) { return none.WithMark(rejected) }

func newTable[N any](depth uint, older *table[N]) *table[N] {
	t := &table[N]{buckets: make([]line[N], 1<<depth), shift: 64 - depth}
	if t.older.Store(older); older == nil {
		t.buckets[0].header.Store(born)
	}
	return t
}

func (t *table[N]) depth() uint { return 64 - t.shift }

// candidates returns a bit for each slot of l whose mark is the given one. It has no
// branch, since the processor could not guess which slot a key is in.
func (l *line[N]) candidates(mark uint16) uint {
	found := bit(l.slots[0].Load().Mark() == mark) | bit(l.slots[1].Load().Mark() == mark)<<1
	if lineSlots > 2 {
		found |= bit(l.slots[2%lineSlots].Load().Mark() == mark)<<2 |
			bit(l.slots[3%lineSlots].Load().Mark() == mark)<<3 |
			bit(l.slots[4%lineSlots].Load().Mark() == mark)<<4 |
			bit(l.slots[5%lineSlots].Load().Mark() == mark)<<5 |
			bit(l.slots[6%lineSlots].Load().Mark() == mark)<<6
	}
	return found
}

func bit(b bool) uint {
	if b {
		return 1
	}
	return 0
}

// glance looks at the bucket of hash, with no guard and in few instructions. It returns
// the slot that most likely has the entry, if any, and whether there surely is none.
func (t *table[N]) glance(hash uint64) (likely *reclaim.ConcurrentPtr[N], absent bool) {
	bucket := &t.buckets[hash>>t.shift]
	header := bucket.header.Load()
	found := bucket.candidates(fingerprint(hash))
	if i := bits.TrailingZeros(found); i < lineSlots && header&born != 0 {
		return &bucket.slots[i], false
	}
	return nil, bucket.stillLacks(header)
}

// stillLacks reports whether a search of the bucket's own slots, begun when it had the
// given header, has seen all of its entries.
func (l *line[N]) stillLacks(header uint64) bool {
	return header&^(nextMask<<nextShift) == born && l.header.Load() == header
}

// next returns the line after l, or nil if there is none or it has no node.
func (t *table[N]) next(l *line[N]) *line[N] {
	header := l.header.Load()
	if index := uint32(header >> nextShift & nextMask); header >= oneBehind && index != 0 {
		return t.overflow.Load().At(index)
	}
	return nil
}

// newLine returns an overflow line that is in no bucket yet, and the header bits
// that lead to it.
func (t *table[N]) newLine() (*line[N], uint64) {
	if t.overflow.Load() == nil {
		t.overflow.CompareAndSwap(nil, new(segment.Array[line[N]]))
	}
	index, all := t.lines.Add(1), t.overflow.Load()
	if index > nextMask {
		panic("lockfree: a Map has more than 2^31 overflow lines")
	}
	all.Grow(uint32(index + 1))
	l := all.At(uint32(index))
	l.header.Store(oneBehind)
	return l, index << nextShift
}

// extend returns the line after l, which it adds if need be. The caller is counted
// in the bucket's header.
func (t *table[N]) extend(l *line[N]) *line[N] {
	var link uint64
	for {
		header := l.header.Load()
		if header>>nextShift&nextMask != 0 {
			return t.next(l)
		}
		if link == 0 {
			_, link = t.newLine()
		}
		l.header.CompareAndSwap(header, header|link)
	}
}
