package hashtable

import (
	"math/bits"
	"runtime"
	"unsafe"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/inline"
)

// words is a line as numbers. A spot is one word, whose top bits are its mark.
type words [lineSpots + 1]atomicx.Uint64

const markShift = 48

// Glance looks at the bucket of hash, with no guard and in few instructions. It returns
// the entry that most likely has the key and its place, or else nil and whether there
// surely is none. The caller acquires the node from at.Spot and compares its key. If
// either fails, or nothing is sure, [Table.Find] decides.
func (t *Table[N]) Glance(hash uint64) (at Place[N], node reclaim.MarkedPtr[N], absent bool) {
	inline.Body(func() {
		a := t.current.Load()
		if a == nil {
			return
		}
		// The index is below the number of buckets, and i below that of spots.
		index, _ := bits.Mul64(hash, uint64(len(a.buckets)))
		bucket := unsafe.Add(unsafe.Pointer(unsafe.SliceData(a.buckets)), index*lineBytes)
		w, want := (*words)(bucket), uint64(fingerprint(hash))<<markShift
		header := w[lineSpots].Load()

		// No branch here, since the processor could not guess which spot a key is in.
		var found uint64
		if lineSpots > 2 {
			found = shiftIn(found, w[6%lineSpots].LoadLight()^want)
			found = shiftIn(found, w[5%lineSpots].LoadLight()^want)
			found = shiftIn(found, w[4%lineSpots].LoadLight()^want)
			found = shiftIn(found, w[3%lineSpots].LoadLight()^want)
			found = shiftIn(found, w[2%lineSpots].LoadLight()^want)
		}
		found = shiftIn(found, w[1].LoadLight()^want)
		found = shiftIn(found, w[0].LoadLight()^want)

		if found == 0 {
			// The spots were all of the bucket's entries, if it stayed in use with no overflow.
			absent = header&^(nextMask<<nextShift) == filled && w[lineSpots].Load() == header
			runtime.KeepAlive(a)
			return
		}
		// A spot with no flag has an entry even if its bucket is not filled yet.
		i := bits.TrailingZeros64(found)
		spot := (*reclaim.ConcurrentPtr[N])(unsafe.Add(bucket, 8*i))
		if likely := spot.Load(); likely.Mark() == fingerprint(hash) {
			at, node = Place[N]{Spot: spot, array: a}, likely
		}
		runtime.KeepAlive(a)
	})
	return
}

// shiftIn appends one bit to found: 1 if difference has no bit of the mark set. It
// compiles to a subtraction and an addition with carry.
func shiftIn(found, difference uint64) uint64 {
	_, same := bits.Sub64(difference, 1<<markShift, 0)
	found, _ = bits.Add64(found, found, same)
	return found
}
