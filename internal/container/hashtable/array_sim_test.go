//go:build reclaimsim

package hashtable

import (
	"testing"

	"github.com/reclaim/reclaim"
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

func TestExploreWriterEntersNoArrayThatIsReleased(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{}, simtest.Bounds{Short: 2, Default: 3, Deep: 4}, func(s *reclaimtest.Sim) {
		h, a := s.Domain(lfrc.New()).Handle(), firstArray(&Config[int]{})
		s.Go(func() {
			if a.enter(h) {
				if a.state.Load() == released {
					s.Failf("the array was released under a writer")
				}
				a.leave(h)
			}
		})
		s.Go(a.abandon)
		if s.Wait(); a.state.Load() != released {
			s.Failf("the array was not released")
		}
		h.Release()
	})
}

// A search does not see an entry that is frozen, so it counts only if no seal came before its end.
func TestExploreNodeIsNotLetInBesideAFrozenEntryOfItsKey(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{}, simtest.Bounds{Short: 2, Default: 3, Deep: 4}, func(s *reclaimtest.Sim) {
		d := s.Domain(lfrc.New())
		nodes := reclaim.NewArena[int](d)
		g, h := nodes.BorrowGuard()
		a := firstArray(&Config[int]{SameKey: func(_, _ reclaim.MarkedPtr[int]) bool { return true }})
		in := insertion[int]{h, a, &a.buckets[0]}
		entry, twin := nodes.New(h).WithMark(fingerprint(0)), nodes.New(h).WithMark(fingerprint(0)|pending)
		in.bucket.spots[0].Store(entry)
		own := &in.bucket.spots[1]
		own.Store(twin)
		s.Go(func() { in.settle(g, own, twin) })
		s.Go(func() { a.freeze(reclaim.GuardPtr[int]{}, in.bucket, 0) })
		if s.Wait(); own.Load().Mark()&rejected == 0 {
			s.Failf("the key has two entries")
		}
		nodes.Retire(h, entry)
		nodes.Retire(h, twin)
		g.ReleaseHandle()
	})
}

func TestExploreOneOfTwoWritersAllocatesTheSuccessor(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{}, simtest.Bounds{Short: 2, Default: 2, Deep: 3}, func(s *reclaimtest.Sim) {
		d, made := s.Domain(lfrc.New()), 0
		table := New(Config[int]{Guard: reclaim.NewArena[int](d).Guard, Charge: func(bytes int64) error {
			if bytes == 2*lineBytes {
				made++
			}
			return nil
		}})
		a := table.current.Load()
		for range 2 {
			h := d.Handle()
			a.entries.add(h, maxLoad)
			s.Go(func() {
				g := table.config.Guard(h)
				table.upkeep(h, g, a, 0)
				g.ReleaseHandle()
			})
		}
		if s.Wait(); made != 1 {
			s.Failf("%d successors were allocated", made)
		}
	})
}

func TestExploreFreezeMarksASpotThatAWriterChangesMeanwhile(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{}, simtest.Bounds{Short: 2, Default: 2, Deep: 3}, func(s *reclaimtest.Sim) {
		d, a := s.Domain(lfrc.New()), firstArray(&Config[int]{})
		nodes, h, spot := reclaim.NewArena[int](d), d.Handle(), &a.buckets[0].spots[0]
		old, fresh := nodes.New(h), nodes.New(h)
		spot.Store(old)
		s.Go(func() { a.freezeSpot(reclaim.GuardPtr[int]{}, spot, 0) })
		s.Go(func() { spot.CompareAndSwap(old, fresh) })
		if s.Wait(); spot.Load().Mark()&frozen == 0 {
			s.Failf("the spot is not frozen")
		}
		nodes.Retire(h, old)
		nodes.Retire(h, fresh)
		h.Release()
	})
}
