package hashtable

import (
	"math/bits"
	"math/rand/v2"
	"runtime"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/base/sim"
)

// A Walk goes once round all hashes, however the table is resized meanwhile.
//
// It starts at a random bucket. Otherwise those who remove the first entry that they meet would
// have to pass ever more empty buckets, and would leave all the entries in a few.
type Walk struct {
	// The hashes that are left go from from to last, through 0 if need be.
	from, last uint64
	// Done says that none is left.
	Done bool
}

// NewWalk returns a walk that has not started.
func (t *Table[N]) NewWalk() Walk {
	start := uint64(1) << 63 // an exploration must repeat
	if !sim.Enabled {
		start = rand.Uint64()
	}
	start &^= t.mustCurrent().within()
	return Walk{from: start, last: start - 1}
}

// within returns the bits in which the hashes of one bucket differ.
func (a *array[N]) within() uint64 { return ^uint64(0) >> bits.TrailingZeros(uint(len(a.buckets))) }

// Visit takes one step of a walk. It shows visit the entries of one bucket that the walk has not
// passed, each while g holds it. A key that is removed and inserted again meanwhile may come twice.
//
// If it reports false, some entries were missed, and the walk has not moved. The next call may
// cover fewer hashes, so a caller that wants no key twice forgets what it was shown.
func (t *Table[N]) Visit(h *reclaim.Handle, g reclaim.GuardPtr[N], w *Walk, visit func(reclaim.MarkedPtr[N])) bool {
	a, bucket := t.bucketOf(h, g, w.from)
	within := a.within()
	a.buckets[a.indexOf(w.from+within+1)].prefetchNodes() // for the next step
	span := min(within&^w.from, w.last-w.from)
	for l := bucket; l != nil; l = a.next(l) {
		for i := range l.spots {
			if acquire(g, &l.spots[i], flags, 0) && (span == within || t.config.Hash(g.Ptr())-w.from <= span) {
				visit(g.Ptr())
			}
		}
	}
	complete := bucket.inUse()
	if runtime.KeepAlive(a); complete {
		w.from, w.Done = w.from+span+1, w.from+span == w.last
	}
	return complete
}

// Distinct is for the copies of what one Visit has shown. It moves the first copy of each key to the
// front, and returns those.
func Distinct[E any, K comparable](copies []E, keyOf func(*E) K) []E {
	const few = 32 // which a bucket exceeds only if the table may not grow
	var seen map[K]bool
	if len(copies) > few {
		seen = make(map[K]bool, len(copies))
	}
	n := 0
	for i := range copies {
		key, twice := keyOf(&copies[i]), false
		if seen != nil {
			twice, seen[key] = seen[key], true
		}
		for j := 0; seen == nil && j < n && !twice; j++ {
			twice = keyOf(&copies[j]) == key
		}
		if !twice {
			copies[n] = copies[i]
			n++
		}
	}
	return copies[:n]
}

// A Pace sizes the batches in which a loop copies entries. They start small, since a loop may
// end early, and stay short, since a batch holds garbage back.
type Pace struct{ wanted int }

const (
	maxBatchBuckets = 256
	maxBatchBytes   = 16 << 10
)

// Wants reports whether a batch is to take another bucket. If not, the next batch may be larger.
func (p *Pace) Wants(w *Walk, buckets, bytes int) bool {
	if !w.Done && buckets < maxBatchBuckets && bytes <= p.wanted {
		return true
	}
	p.wanted = min(2*bytes, maxBatchBytes)
	return false
}
