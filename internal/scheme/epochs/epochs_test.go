package epochs_test

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/scheme/epochs"
)

// lateStamps keeps its members active, as QSBR does. It stamps each node one epoch late,
// as if another member had retired it between the two advances of a Collect.
type lateStamps struct{}

func (lateStamps) NewPlan() reclaim.Plan {
	var joined *epochs.Thread
	plan := epochs.Settings{Interval: 1}.Plan("late", func(_ *reclaim.Member, t *epochs.Thread) reclaim.Hooks {
		joined = t
		t.Announce()
		return reclaim.Hooks{Borrow: t.Refresh}
	})
	join := plan.Join
	plan.Join = func(m *reclaim.Member) reclaim.Hooks {
		hooks := join(m)
		t := joined
		hooks.Retire = func(n reclaim.Node) { m.Keep(n, t.Epoch()+epochs.Step) }
		return hooks
	}
	return plan
}

// The collecting member lags behind the epoch that it has just begun, but is in nobody's way.
func TestCollectThatAdvancesBlamesNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := reclaim.NewDomain(lateStamps{})
		nodes, h := reclaim.NewArena[int](d), d.Handle()
		nodes.Retire(h, nodes.New(h))
		h.Release()

		oneSweep, cancel := context.WithCancel(t.Context())
		cancel()
		err := d.Drain(oneSweep)
		require.ErrorIs(t, err, context.Canceled)
		require.NotContains(t, err.Error(), "by handle")
		require.NoError(t, d.Drain(t.Context()))
	})
}
