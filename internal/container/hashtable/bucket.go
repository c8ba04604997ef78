package hashtable

import (
	"github.com/reclaim/reclaim"
)

// A line is a bucket, or one of its overflow lines.
type line[N any] struct {
	spots  [lineSpots]reclaim.ConcurrentPtr[N]
	header reclaim.Word
}

const lineBytes = 8 * (lineSpots + 1)

// The header of a line.
const (
	filled = 1 // the bucket has all of its entries from the older array
	sealed = 2 // the bucket takes no new entry, and its entries are being frozen
	// Above them is the index of the next line, or 0. It is set once.
	nextShift = 2
	nextBits  = 31
	nextMask  = 1<<nextBits - 1
	// The top bits of a bucket's header count the nodes in its overflow lines: a
	// node is counted before it is placed, and until after it has left. In an
	// overflow line they hold 1.
	oneBehind = 1 << (nextShift + nextBits)
)

// The mark of a spot is its key's fingerprint and these flags. With none of them the
// node is an entry, and may be replaced or removed.
const (
	pending  = 1 << iota // not an entry yet; see insert.go
	rejected             // never to be one; only its inserter clears the spot
	frozen               // an entry that has gone on to the next array,
	upper                // and there to the second of two buckets
	flags    = 1<<iota - 1
)

// fingerprint is never 0, as in a free spot.
func fingerprint(hash uint64) uint16 { return uint16(hash)&^flags | (flags + 1) }

// vacated is a free spot that was used before. Unlike one that never was, it is not
// the zero MarkedPtr.
func vacated[N any]() (none reclaim.MarkedPtr[N]) { return none.WithMark(rejected) }

// inUse reports whether the bucket is filled and not sealed. If so, none of its spots
// has been frozen so far.
func (l *line[N]) inUse() bool { return l.header.Load()&(filled|sealed) == filled }

// next returns the line after l, or nil if there is none or it has no node.
func (a *array[N]) next(l *line[N]) *line[N] {
	header := l.header.Load()
	if index := uint32(header >> nextShift & nextMask); header >= oneBehind && index != 0 {
		return a.overflowLine(index)
	}
	return nil
}

// extend returns the line after l, which it adds if need be. The caller is counted
// in the bucket's header.
func (a *array[N]) extend(l *line[N]) (_ *line[N], err error) {
	var link uint64
	for {
		header := l.header.Load()
		if header>>nextShift&nextMask != 0 {
			return a.next(l), nil
		}
		if link == 0 {
			if _, link, err = a.newLine(false); err != nil {
				return nil, err
			}
		}
		l.header.CompareAndSwap(header, header|link)
	}
}

// acquire has g guard the node in spot, if its mark is want in the bits of mask.
func acquire[N any](g reclaim.GuardPtr[N], spot *reclaim.ConcurrentPtr[N], mask, want uint16) bool {
	for {
		node := spot.Load()
		if node.Mark()&mask != want || node.IsNil() {
			return false
		}
		if g.AcquireIfEqual(spot, node) {
			return true
		}
	}
}
