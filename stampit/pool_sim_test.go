//go:build reclaimsim

package stampit

import (
	"math"
	"slices"
	"testing"

	"github.com/reclaim/reclaim/internal/core/garbage"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/tests/testkit/simtest"
)

// A script is one thread's operations: + pushes and - removes. Those before a
// space are done in advance, in the order of the threads.
type script string

func explorePool(scripts ...script) func(*reclaimtest.Sim) {
	return func(s *reclaimtest.Sim) {
		// Stamps and tags wrap within the first pushes.
		p := newPool(math.MaxUint64-2*stampStep+1, math.MaxUint32-2)
		inPool, given := map[index]uint64{}, map[uint64]bool{}
		do := func(b index, ops script) {
			for _, op := range ops {
				if op == '+' {
					earliest := p.nextStamp()
					p.push(b)
					stamp := p.at(b).stamp.Load()
					if given[stamp] || garbage.After(earliest, stamp) {
						s.Failf("stamp %d is not new", stamp)
					}
					inPool[b], given[stamp] = stamp, true
					continue
				}
				if lowest := p.lowestStamp(); garbage.After(lowest, inPool[b]) {
					s.Failf("the tail's stamp %d has passed %d, which is in the pool", lowest, inPool[b])
				}
				delete(inPool, b)
				p.remove(b)
			}
		}
		for _, ops := range scripts {
			b := p.newBlock()
			if i := slices.Index([]byte(ops), ' '); i >= 0 {
				do(b, ops[:i])
				ops = ops[i+1:]
			}
			s.Go(func() { do(b, ops) })
		}
		s.Wait()
		checkLinks(s, p, inPool)
		for b := firstThread; b < firstThread+index(len(scripts)); b++ {
			if _, ok := inPool[b]; ok {
				do(b, "-")
			}
		}
		checkLinks(s, p, inPool)
		if p.lowestStamp() != p.nextStamp() {
			s.Failf("the pool is empty, and the tail's stamp %d lags behind the head's %d", p.lowestStamp(), p.nextStamp())
		}
	}
}

// checkLinks checks a pool at rest.
func checkLinks(s *reclaimtest.Sim, p *pool, inPool map[index]uint64) {
	newer, n := head, 0
	for b := p.at(head).prev.load().target(); b != tail; newer, b = b, p.at(b).prev.load().target() {
		if stamp, ok := inPool[b]; !ok || !garbage.After(p.at(newer).stamp.Load(), stamp) {
			s.Failf("block %d is in the list, removed or out of order", b)
		}
		n++
	}
	if n != len(inPool) {
		s.Failf("the list has %d of %d blocks", n, len(inPool))
	}
	if hint := p.at(tail).next.load().target(); hint != head {
		if _, ok := inPool[hint]; !ok {
			s.Failf("the tail leads to block %d, which was removed", hint)
		}
	}
}

var poolCases = []struct {
	name    string
	scripts []script
	bounds  simtest.Bounds
	frozen  simtest.Bounds
}{
	{"two threads", []script{"+-+-", "+-+-"}, simtest.Bounds{Short: 2, Default: 3, Deep: 4}, simtest.Bounds{Short: 1, Default: 1, Deep: 2}},
	{"two threads inside", []script{"+ -+", "+ -+"}, simtest.Bounds{Short: 2, Default: 3, Deep: 4}, simtest.Bounds{Short: 1, Default: 2, Deep: 3}},
	{"three threads", []script{"+-+", "+-+", "+-+"}, simtest.Bounds{Short: 1, Default: 2, Deep: 3}, simtest.Bounds{Short: 0, Default: 1, Deep: 1}},
	{"three threads once", []script{"+-", "+-", "+ -"}, simtest.Bounds{Short: 2, Default: 2, Deep: 3}, simtest.Bounds{Short: 0, Default: 1, Deep: 2}},
	{"three threads inside", []script{"+ -+", "+ -+", "+ -"}, simtest.Bounds{Short: 2, Default: 2, Deep: 3}, simtest.Bounds{Short: 1, Default: 1, Deep: 2}},
	{"four threads leaving", []script{"+ -", "+ -", "+ -", "+ -"}, simtest.Bounds{Short: 1, Default: 2, Deep: 3}, simtest.Bounds{Short: 0, Default: 1, Deep: 1}},
}

func TestExplorePoolKeepsItsOrder(t *testing.T) {
	for _, c := range poolCases {
		t.Run(c.name, func(t *testing.T) {
			simtest.Run(t, reclaimtest.Config{MaxSteps: 5000}, c.bounds, explorePool(c.scripts...))
		})
	}
}

func TestExplorePoolIsLockFree(t *testing.T) {
	for _, c := range poolCases {
		t.Run(c.name, func(t *testing.T) {
			simtest.Run(t, reclaimtest.Config{Freeze: true, MaxSteps: 5000}, c.frozen, explorePool(c.scripts...))
		})
	}
}
