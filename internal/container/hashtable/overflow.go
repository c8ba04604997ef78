package hashtable

import (
	"math/bits"

	"github.com/reclaim/reclaim/internal/atomicx"
)

// An array's overflow lines are numbered from 1, and segment k has those from 2^k to before
// 2^(k+1). A writer that needs a line cannot wait for another to allocate it, so any number of
// writers may allocate the same block, and all but one give theirs back. To keep that cheap, a
// large segment is made of many blocks.
//
// Each segment and each block is set once, and only after all those before it.
type (
	segments[N any] [nextBits]atomicx.Pointer[segment[N]]
	segment[N any]  []atomicx.Pointer[block[N]]
)

// A block has at most 2^blockBits lines, unless its segment would then have more than
// 2^segmentBits blocks, each of which may be a mapping.
const blockBits, segmentBits = 9, 10

// locate returns the segment of an overflow line, its block in that, and the logarithm of the
// block's number of lines.
func locate(index uint32) (k, i, shift int) {
	k = bits.Len32(index) - 1
	shift = min(k, max(blockBits, k-segmentBits))
	return k, int((index - 1<<k) >> shift), shift
}

func (a *array[N]) overflowLine(index uint32) *line[N] {
	k, i, shift := locate(index)
	return &(*a.overflow.Load()[k].Load())[i].Load().lines[index&(1<<shift-1)]
}

// newLine returns an overflow line that is in no bucket yet, and the header bits
// that lead to it. The caller is a writer.
func (a *array[N]) newLine(needed bool) (*line[N], uint64, error) {
	for {
		index := a.lines.Load() + 1
		if index > nextMask {
			panic("reclaim: a hash table has more than 2^31 overflow lines")
		}
		if err := a.addBlock(uint32(index), needed); err != nil {
			return nil, 0, err
		}
		if a.lines.CompareAndSwap(index-1, index) {
			l := a.overflowLine(uint32(index))
			l.header.Store(oneBehind)
			return l, index << nextShift, nil
		}
	}
}

// A bucket keeps the lines that it once needed, so churn uses up far more than the entries
// fill. A limited table has a line for so many entries.
const entriesPerLine = lineSpots - 1

// reserveLines makes sure of at least n overflow lines, used or not, in whole segments.
func (a *array[N]) reserveLines(n int) error {
	last := uint32(min(uint64(1)<<bits.Len(uint(n))-1, nextMask))
	if last == 0 || a.hasLine(last) {
		return nil
	}
	for index := uint32(1); index <= last; {
		if err := a.addBlock(index, false); err != nil {
			return err
		}
		_, _, shift := locate(index)
		index += 1 << shift
	}
	return nil
}

func (a *array[N]) hasLine(index uint32) bool {
	all := a.overflow.Load()
	if all == nil {
		return false
	}
	k, i, _ := locate(index)
	blocks := all[k].Load()
	return blocks != nil && (*blocks)[i].Load() != nil
}

// addBlock makes sure of the block that has an overflow line.
func (a *array[N]) addBlock(index uint32, needed bool) error {
	if a.hasLine(index) {
		return nil
	}
	k, i, shift := locate(index)
	if a.overflow.Load() == nil {
		a.overflow.CompareAndSwap(nil, new(segments[N]))
	}
	all := a.overflow.Load()
	if all[k].Load() == nil {
		blocks := make(segment[N], 1<<(k-shift))
		all[k].CompareAndSwap(nil, &blocks)
	}
	place := &(*all[k].Load())[i]
	b, err := newBlock(a.config, 1<<shift, needed)
	switch {
	case err != nil && place.Load() == nil: // or else a rival took the room, for this very block
		return err
	case err == nil && !place.CompareAndSwap(nil, b):
		b.release(a.config)
	}
	return nil
}

func (s *segments[N]) release(c *Config[N]) {
	for k := 0; k < len(s) && s[k].Load() != nil; k++ {
		blocks := *s[k].Load()
		for i := 0; i < len(blocks) && blocks[i].Load() != nil; i++ {
			blocks[i].Load().release(c)
		}
	}
}
