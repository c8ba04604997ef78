//go:build reclaimsim

package btree

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lfrc"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/tests/testkit/simtest"
)

func over(children ...shape) shape { return shape{children: children} }

// Only in this build can a node other than the root have two links.
func TestExploreOnlyTheRootGivesWayToItsMergedChildren(t *testing.T) {
	onEachScheme(t, func(t *testing.T, g grove) {
		keys := g.plant(over(overLeaves(1, 1), overLeaves(2, 2)))
		g.set(t, 0, false)
		assert.Equal(t, 3, g.check(t, keys[1:]))
	})
}

// explore runs test on a tree of the given shape, in which a node that has no guard is freed
// as soon as it is retired.
func explore(t *testing.T, planted shape, test func(*reclaimtest.Sim, grove)) {
	simtest.Run(t, reclaimtest.Config{}, simtest.Bounds{Short: 1, Default: 1, Deep: 2}, func(s *reclaimtest.Sim) {
		d := s.Domain(lfrc.New())
		g := grove{New[int, int](d, Natural[int](), false, 0), d, reclaim.NewArena[int](d)}
		g.plant(planted)
		test(s, g)
		h, remains := d.Handle(), g.Detach()
		for entry := remains.Next(h); !entry.IsNil(); entry = remains.Next(h) {
			g.entries.Retire(h, entry)
		}
		h.Release()
	})
}

func (g grove) repairFirst(s *reclaimtest.Sim, verb job) {
	h := g.domain.Handle()
	if err := g.repair(h, &Target[int]{Side: First}, verb); err != nil {
		s.Failf("%v", err)
	}
	h.Release()
}

func TestExploreFreezeMarksALinkThatAWriterChangesMeanwhile(t *testing.T) {
	explore(t, overLeaves(2, 2), func(s *reclaimtest.Sim, g grove) {
		h := g.domain.Handle()
		held := g.nodes.Guard(h)
		root := held.Acquire(&g.root).Get()
		s.Go(func() {
			root.freeze(thaw)
			for i := range root.size() {
				if root.links[i].Load().Mark() == 0 {
					s.Failf("link %d is not frozen", i)
				}
			}
		})
		s.Go(func() { g.set(t, 4, true) })
		s.Wait()
		held.Release()
		h.Release()
	})
}

func TestExploreSearchForAJobHoldsTheChildThatItReads(t *testing.T) {
	explore(t, overLeaves(width, 2), func(s *reclaimtest.Sim, g grove) {
		s.Go(func() { g.repairFirst(s, split) })
		s.Go(func() { g.set(t, 0, true) })
		s.Wait()
	})
}

// The child is not on the way of either helper, so the search has left no guard on it.
func TestExploreHelpersHoldTheChildThatTheySplit(t *testing.T) {
	explore(t, over(overLeaves(1, 1), overLeaves(1, 1, 1, 1)), func(s *reclaimtest.Sim, g grove) {
		g.root.Load().Get().freeze(split | 1)
		s.Go(func() { g.repairFirst(s, thaw) })
		s.Go(func() { g.repairFirst(s, thaw) })
		s.Wait()
		if size := g.root.Load().Get().size(); size != 3 {
			s.Failf("the root has %d children after one split", size)
		}
	})
}
