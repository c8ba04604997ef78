//go:build reclaimsim

package hashtable

import (
	"testing"

	"github.com/reclaim/reclaim/lfrc"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/tests/testkit/simtest"
)

// A count of no writers means nothing if it was taken before the array became obsolete.
func TestExploreWriterThatLeavesReleasesNoArrayUnderAnother(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{}, simtest.Bounds{Short: 2, Default: 3, Deep: 4}, func(s *reclaimtest.Sim) {
		d, a := s.Domain(lfrc.New()), firstArray(&Config[int]{})
		early, late := d.Handle(), d.Handle()
		a.enter(early)
		s.Go(func() { a.leave(early) })
		s.Go(func() {
			a.enter(late)
			if a.abandon(); a.state.Load() == released {
				s.Failf("the array was released under a writer")
			}
			a.leave(late)
		})
		s.Wait()
		if a.state.Load() != released {
			s.Failf("the array was not released")
		}
		early.Release()
		late.Release()
	})
}
