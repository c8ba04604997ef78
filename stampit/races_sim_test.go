//go:build reclaimsim

package stampit

import (
	"testing"

	"github.com/reclaim/reclaim/internal/core/garbage"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/tests/testkit/simtest"
)

// Each test here explores one race, in a pool that is set up for it.

// race gives the test a pool that holds so many blocks, the oldest first.
func race(t *testing.T, preemptions, blocks int, test func(*reclaimtest.Sim, *pool, []index)) {
	t.Helper()
	bounds := simtest.Bounds{Short: preemptions, Default: preemptions, Deep: preemptions + 1}
	simtest.Run(t, reclaimtest.Config{MaxSteps: 5000}, bounds, func(s *reclaimtest.Sim) {
		start := starts["wrapping"]
		p, b := newPool(start.firstStamp, start.firstTag), make([]index, blocks)
		for i := range b {
			b[i], _ = pushed(p)
		}
		test(s, p, b)
	})
}

// checkHints checks that in a pool at rest the next links mirror the prev links.
// Otherwise the tail's stamp stays behind the oldest block's.
func checkHints(s *reclaimtest.Sim, p *pool) {
	newer := head
	for _, i := range append(newestFirst(p), tail) {
		if hint := p.at(i).next.load().target(); hint != newer {
			s.Failf("block %d leads to block %d, and its neighbour is %d", i, hint, newer)
		}
		newer = i
	}
}

func TestSnapshotDoesNotMixTwoStaysOfABlock(t *testing.T) {
	race(t, 1, 2, func(s *reclaimtest.Sim, p *pool, b []index) {
		oldest := p.at(b[0])
		first := oldest.stamp.Load()
		s.Go(func() {
			prev, stamp, steady := oldest.snapshot()
			if steady && !prev.marked() && (prev.target() == tail) != (stamp == first) {
				s.Failf("stamp %d is paired with the link of another stay", stamp)
			}
		})
		s.Go(func() {
			p.remove(b[0])
			p.push(b[0])
		})
		s.Wait()
	})
}

func TestTailDoesNotTakeTheStampOfABlockThatCameBack(t *testing.T) {
	race(t, 1, 2, func(s *reclaimtest.Sim, p *pool, b []index) {
		between := p.newBlock()
		s.Go(func() { p.remove(b[0]) })
		s.Go(func() {
			p.remove(b[1])
			p.push(between)
			p.push(b[1])
		})
		s.Wait()
		if lowest, stamp := p.lowestStamp(), p.at(between).stamp.Load(); garbage.After(lowest, stamp) {
			s.Failf("the tail's stamp %d has passed %d, which is in the pool", lowest, stamp)
		}
	})
}

func TestHigherOfTwoRaisesOfTheTailHolds(t *testing.T) {
	race(t, 2, 2, func(s *reclaimtest.Sim, p *pool, b []index) {
		r := startLeaving(p, b[0])
		r.leavePrevList()
		r.leaveNextList()
		s.Go(func() { p.raiseTail(r.stamp + stampStep) })
		s.Go(func() { p.remove(b[1]) })
		s.Wait()
		if p.lowestStamp() != p.nextStamp() {
			s.Failf("the pool is empty, and the tail's stamp %d lags behind the head's %d", p.lowestStamp(), p.nextStamp())
		}
	})
}

func TestHintDoesNotFollowABlockThatCameBack(t *testing.T) {
	race(t, 1, 3, func(s *reclaimtest.Sim, p *pool, b []index) {
		s.Go(func() { p.remove(b[1]) })
		s.Go(func() {
			p.remove(b[2])
			p.push(p.newBlock())
			p.push(b[2])
		})
		s.Wait()
		checkHints(s, p)
	})
}

// The first leaver's late swap can come between the second's load and swap.
func TestLeaverThatLosesTheRaceForAHintTriesAgain(t *testing.T) {
	race(t, 3, 2, func(s *reclaimtest.Sim, p *pool, b []index) {
		r := startLeaving(p, b[0])
		r.leavePrevList()
		s.Go(r.leaveNextList)
		s.Go(func() {
			second := startLeaving(p, b[1])
			second.leavePrevList()
			if second.leaveNextList(); p.at(tail).next.load().target() == b[1] {
				s.Failf("the tail leads to a block that was removed")
			}
		})
		s.Wait()
		checkHints(s, p)
	})
}

// The second block leaves only as far as its marks, and then looks at the tail's hint.
// If the hint leads to it by then, that is for its own removal to correct.
func TestHintIsNotLeftOnABlockThatWasMarkedBefore(t *testing.T) {
	race(t, 1, 2, func(s *reclaimtest.Sim, p *pool, b []index) {
		var seen index
		s.Go(func() { p.remove(b[0]) })
		s.Go(func() {
			startLeaving(p, b[1])
			seen = p.at(tail).next.load().target()
		})
		s.Wait()
		if seen != b[1] && p.at(tail).next.load().target() == b[1] {
			s.Failf("a marked block was put into the next list, and left there")
		}
	})
}

func TestLateHelperMarksNoBlockThatCameBack(t *testing.T) {
	race(t, 1, 1, func(s *reclaimtest.Sim, p *pool, b []index) {
		stamp := p.at(b[0]).stamp.Load()
		p.at(b[0]).prev.mark()
		s.Go(func() { p.at(b[0]).markNext(stamp) })
		s.Go(func() {
			p.remove(b[0])
			p.push(b[0])
		})
		if s.Wait(); p.at(b[0]).next.load().marked() {
			s.Failf("a block that has come back is marked")
		}
	})
}

func TestPusherPutsNoHintOnANeighbourThatCameBack(t *testing.T) {
	race(t, 1, 1, func(s *reclaimtest.Sim, p *pool, b []index) {
		fresh := p.newBlock()
		s.Go(func() { p.push(fresh) })
		s.Go(func() {
			p.remove(b[0])
			p.push(b[0])
		})
		s.Wait()
		checkHints(s, p)
	})
}

func TestNoSpareBlockIsLost(t *testing.T) {
	race(t, 1, 0, func(s *reclaimtest.Sim, p *pool, _ []index) {
		first, second := p.newBlock(), p.newBlock()
		p.freeBlock(first)
		s.Go(func() { p.freeBlock(second) })
		s.Go(func() { p.newBlock() })
		if s.Wait(); p.newBlock() > second {
			s.Failf("a spare block is lost")
		}
	})
}
