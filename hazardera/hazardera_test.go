package hazardera_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/hazardera"
	"github.com/reclaim/reclaim/reclaimtest"
)

// The tests run in a bubble, where the idle timer never fires.

// stall leaves a guard open in the current era.
func stall(d *reclaim.Domain, nodes *reclaim.Arena[int]) {
	h := d.Handle()
	var root reclaim.ConcurrentPtr[int]
	root.Store(nodes.New(h))
	nodes.Guard(h).Acquire(&root)
}

func TestGuardHoldsExactlyTheNodesAliveInItsEra(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := reclaim.NewDomain(hazardera.New(hazardera.WithScanThreshold(7)))
		var freed []int
		nodes := reclaim.NewArena[int](d, reclaim.WithFinalizer(func(_ *reclaim.Handle, n *int) { freed = append(freed, *n) }))
		h := d.Handle()
		born := func(name int) reclaim.MarkedPtr[int] {
			p := nodes.New(h)
			*p.Get() = name
			return p
		}

		nodes.Retire(h, born(1))
		spansFirst, spansBoth := born(2), born(3)
		stall(d, nodes)
		nodes.Retire(h, spansFirst)
		nodes.Retire(h, born(4)) // between the two guards
		spansSecond := born(5)
		stall(d, nodes)
		nodes.Retire(h, spansBoth)
		nodes.Retire(h, spansSecond)
		nodes.Retire(h, born(6))
		require.Empty(t, freed, "below the threshold")
		nodes.Retire(h, born(7))
		require.Equal(t, []int{1, 4, 6, 7}, freed)
	})
}

func TestStalledGuardHoldsOneAdvanceIntervalOfNewNodes(t *testing.T) {
	for interval, options := range map[int64][]hazardera.Option{1: nil, 5: {hazardera.WithAdvanceInterval(5)}} {
		synctest.Test(t, func(t *testing.T) {
			d := reclaim.NewDomain(hazardera.New(append(options, hazardera.WithScanThreshold(1))...))
			nodes, h := reclaim.NewArena[int](d), d.Handle()
			stall(d, nodes)
			for range 200 {
				nodes.Retire(h, nodes.New(h))
			}
			require.Equal(t, interval, d.Stats().Pending)
		})
	}
}

func TestSlowClockConforms(t *testing.T) {
	require.NoError(t, reclaimtest.TestScheme(hazardera.New(hazardera.WithAdvanceInterval(64))))
}

func TestOptionsOutOfRangePanic(t *testing.T) {
	require.PanicsWithValue(t, "hazardera.WithScanThreshold(0) is out of range: must be at least 1", func() { hazardera.WithScanThreshold(0) })
	require.PanicsWithValue(t, "hazardera.WithAdvanceInterval(0) is out of range: must be at least 1", func() { hazardera.WithAdvanceInterval(0) })
	require.PanicsWithValue(t, "hazardera.New: nil option", func() { hazardera.New(nil) })
}

// lookingScheme counts the nodes that its scans look at.
type lookingScheme struct{ looks *int }

func (s lookingScheme) NewPlan() reclaim.Plan {
	plan := hazardera.New().NewPlan()
	join := plan.Join
	plan.Join = func(m *reclaim.Member) reclaim.Hooks {
		hooks := join(m)
		collect := hooks.Collect
		hooks.Collect = func() {
			collect()
			m.Scan(0, func() {}, func(reclaim.Node, uint64) bool { *s.looks++; return true })
		}
		return hooks
	}
	return plan
}

func TestNodesBehindOneGuardAreNotScannedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const held = 50_000
		var looks int
		d := reclaim.NewDomain(lookingScheme{&looks})
		nodes := reclaim.NewArena[int](d)
		g, h := nodes.BorrowGuard()
		all := make([]reclaim.MarkedPtr[int], held)
		for i := range all {
			all[i] = nodes.New(h)
		}
		g.Protect(all[0])
		for _, p := range all {
			nodes.Retire(h, p)
		}
		time.Sleep(time.Second)
		synctest.Wait()
		looks = 0
		time.Sleep(time.Second)
		synctest.Wait()
		require.Less(t, looks, held/4, "in ten ticks")
		require.EqualValues(t, held, d.Stats().Pending)
		require.Equal(t, h.ID(), d.Stats().Stall.Handle)

		g.ReleaseHandle()
		time.Sleep(time.Second)
		require.Zero(t, d.Stats().Pending)
	})
}
