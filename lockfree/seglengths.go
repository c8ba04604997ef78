package lockfree

import (
	"math"
	"math/bits"
	"reflect"

	"github.com/reclaim/reclaim/internal/base/sim"
)

// segmentLengths says how many slots the segments of a SegQueue have.
type segmentLengths struct {
	// first keeps a new queue small. usual is for as long as the consumers keep up.
	first, usual, longest int
	// A batch of at least ownSegment values leaves no slot free in a segment that it adds. So the next
	// batch adds one too, which it fills with no atomic write.
	ownSegment int
}

func lengthsFor[T any](maxBytes int64) segmentLengths {
	fit := func(slots int, bytes int64) int {
		return int(max(1, min(int64(slots), bytes/int64(reflect.TypeFor[slot[T]]().Size()))))
	}
	switch {
	case sim.Enabled:
		return segmentLengths{2, 2, 2, 3}
	case maxBytes != 0: // with one size and no gaps, all of the limit is of use
		n := fit(256, min(maxBytes/16, 8<<10))
		return segmentLengths{n, n, n, math.MaxInt}
	}
	return segmentLengths{fit(32, 1<<10), fit(256, 8<<10), fit(1024, 32<<10), 32}
}

// next returns the length of a new segment, for a batch of which so many values are left.
func (l segmentLengths) next(batch, left int, consumersLag bool) int {
	switch {
	case batch >= l.ownSegment:
		return max(l.first, min(1<<bits.Len(uint(min(left, l.longest)-1)), l.longest))
	case consumersLag:
		return l.longest
	}
	return l.usual
}
