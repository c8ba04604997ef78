package stampit_test

import (
	"math/rand/v2"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/stampit"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

// A scene is a domain in a bubble, where the idle timer never fires.
type scene struct {
	*reclaim.Domain
	nodes *reclaim.Arena[int]
}

func play(t *testing.T, scheme reclaim.Scheme, f func(*testing.T, scene)) {
	synctest.Test(t, func(t *testing.T) {
		d := reclaim.NewDomain(scheme)
		f(t, scene{d, reclaim.NewArena[int](d)})
	})
}

func (s scene) retire(h *reclaim.Handle, count int) {
	for range count {
		s.nodes.Retire(h, s.nodes.New(h))
	}
}

func (s scene) pending() int { return int(s.Stats().Pending) }

func TestNodeWaitsOnlyForOlderRegions(t *testing.T) {
	play(t, stampit.New(), func(t *testing.T, s scene) {
		older, writer, newer := s.Handle(), s.Handle(), s.Handle()
		region := older.Enter()
		s.retire(writer, 3)
		writer.Release()
		defer newer.Enter().Leave()
		require.Equal(t, 3, s.pending())
		region.Leave()
		require.Zero(t, s.pending())
	})
}

func TestListAboveTheShareThresholdGoesToTheLastLeaver(t *testing.T) {
	for threshold, scheme := range map[int]reclaim.Scheme{20: stampit.New(), 3: stampit.New(stampit.WithShareThreshold(3))} {
		for retires, kept := range map[int]int{threshold: threshold, threshold + 1: 0} {
			play(t, scheme, func(t *testing.T, s scene) {
				last, writer := s.Handle().Enter(), s.Handle()
				region := writer.Enter()
				s.retire(writer, retires)
				region.Leave()
				require.Equal(t, retires, s.pending())
				last.Leave()
				require.Equal(t, kept, s.pending())
				writer.Enter().Leave()
				require.Zero(t, s.pending())
			})
		}
	}
}

func TestPinnedHandleSweepsAboveTheThreshold(t *testing.T) {
	for threshold, scheme := range map[int]reclaim.Scheme{40: stampit.New(), 8: stampit.New(stampit.WithSweepThreshold(8))} {
		play(t, scheme, func(t *testing.T, s scene) {
			const old = 5
			reader, writer := s.Handle().Enter(), s.Handle()
			s.retire(writer, old)
			defer writer.Enter().Leave()
			reader.Leave()

			s.retire(writer, threshold-old)
			require.Zero(t, s.Stats().Freed)
			s.retire(writer, 1)
			require.EqualValues(t, old, s.Stats().Freed)
		})
	}
}

func TestNothingIsLeftWhateverTheOrderOfLeaving(t *testing.T) {
	for seed := range uint64(30) {
		play(t, stampit.New(), func(t *testing.T, s scene) {
			var handles [5]*reclaim.Handle
			var regions [len(handles)]reclaim.RegionGuard
			for i := range handles {
				handles[i] = s.Handle()
				regions[i] = handles[i].Enter()
			}
			for _, i := range rand.New(rand.NewPCG(seed, 0)).Perm(len(handles)) {
				s.retire(handles[i], 1+7*i)
				regions[i].Leave()
				handles[i].Release()
			}
			require.Zero(t, s.pending(), "seed %d", seed)
		})
	}
}

func TestNothingIsLeftWhenAllLeaveAtOnce(t *testing.T) {
	play(t, stampit.New(), func(t *testing.T, s scene) {
		for round := range testenv.Scale(4000) {
			var done sync.WaitGroup
			for range 4 {
				done.Go(func() {
					h := s.Handle()
					region := h.Enter()
					s.retire(h, 2)
					runtime.Gosched()
					region.Leave()
					h.Release()
				})
			}
			done.Wait()
			require.Zero(t, s.pending(), "round %d", round)
		}
	})
}

func TestOptionsOutOfRangePanic(t *testing.T) {
	require.PanicsWithValue(t, "stampit.WithShareThreshold(0) is out of range: must be at least 1", func() { stampit.WithShareThreshold(0) })
	require.PanicsWithValue(t, "stampit.WithSweepThreshold(0) is out of range: must be at least 1", func() { stampit.WithSweepThreshold(0) })
	require.PanicsWithValue(t, "stampit.New: nil option", func() { stampit.New(nil) })
}
