//go:build reclaimsim

package explored

import (
	"context"
	"slices"
	"testing"

	"github.com/reclaim/reclaim/internal/core/garbage"
	"github.com/reclaim/reclaim/internal/core/maintain"
	"github.com/reclaim/reclaim/internal/core/tally"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/tests/testkit/simtest"
)

var twice = simtest.Bounds{Short: 2, Default: 3, Deep: 4}

func stamped(stamp uint64) garbage.Entry[int] { return garbage.Entry[int]{Stamp: stamp} }

func requireEachOnce(s *reclaimtest.Sim, taken [][]garbage.Entry[int], want ...uint64) {
	var stamps []uint64
	for _, e := range slices.Concat(taken...) {
		stamps = append(stamps, e.Stamp)
	}
	if slices.Sort(stamps); !slices.Equal(stamps, want) {
		s.Failf("%v were taken, of %v", stamps, want)
	}
}

func TestRingGivesEachEntryToItsOwnerOrToOneThief(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{}, twice, func(s *reclaimtest.Sim) {
		var ring garbage.Ring[int]
		taken := make([][]garbage.Entry[int], 4)
		ring.MakeRoom()
		ring.Push(stamped(1))
		ring.Push(stamped(2))
		s.Go(func() {
			ring.Push(stamped(3))
			taken[0] = ring.TakeUpTo(nil, 1)
			ring.Push(stamped(4))
			taken[0] = ring.TakeUpTo(taken[0], 3)
		})
		s.Go(func() { taken[1] = ring.Steal(nil) })
		s.Go(func() { taken[2] = ring.Steal(nil) })
		s.Wait()
		taken[3] = ring.Steal(nil)
		requireEachOnce(s, taken, 1, 2, 3, 4)
	})
}

func TestSharedListLosesNoEntry(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{}, twice, func(s *reclaimtest.Sim) {
		var list garbage.List[int]
		list.Init(new(garbage.Spare[int]))
		taken := make([][]garbage.Entry[int], 2)
		s.Go(func() { list.Add([]garbage.Entry[int]{stamped(1), stamped(2)}) })
		s.Go(func() { list.Add([]garbage.Entry[int]{stamped(3)}) })
		s.Go(func() { taken[0] = list.Take(nil, 1) })
		s.Wait()
		taken[1] = list.Take(nil, 10)
		requireEachOnce(s, taken, 1, 2, 3)
	})
}

// An idleDomain has nothing to maintain.
type idleDomain struct{ maintain.Domain }

func (idleDomain) Totals() tally.Totals { return tally.Totals{} }
func (idleDomain) Held() int            { return 0 }
func (idleDomain) GiveBack(bool)        {}

func TestEachCleanupRunsOnce(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{}, light, func(s *reclaimtest.Sim) {
		var k maintain.Keeper
		k.Init(maintain.Settings{Domain: idleDomain{}, Book: new(tally.Book)})
		var runs [2]int
		for i := range runs {
			s.Go(func() {
				k.Later(func() { runs[i]++ })
				if err := k.Drain(context.Background()); err != nil {
					s.Failf("%v", err)
				}
			})
		}
		if s.Wait(); runs != [2]int{1, 1} {
			s.Failf("the cleanups ran %v times", runs)
		}
	})
}
