package maintain

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/core/tally"
)

// An emptyDomain notes the phase in which each of its calls is made.
type emptyDomain struct {
	Keeper
	held  int
	calls map[string]uint64
}

func (d *emptyDomain) note(call string)     { d.calls[call] = d.state.Load() }
func (d *emptyDomain) Totals() tally.Totals { return tally.Totals{} }
func (d *emptyDomain) Held() int            { return d.held }
func (d *emptyDomain) MayGiveBack() bool    { return false }
func (d *emptyDomain) GiveBack(bool)        { d.note("GiveBack") }

func (d *emptyDomain) Sweep(context.Context) bool {
	d.note("Sweep")
	return false
}

func (d *emptyDomain) Seal() bool {
	d.note("Seal")
	return true
}

func TestEachCallHasItsPhase(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := &emptyDomain{calls: map[string]uint64{}}
		d.Init(Settings{Domain: d, Book: new(tally.Book)})
		d.Later(func() { d.note("cleanup") })
		d.Wake()
		time.Sleep(time.Second)
		synctest.Wait()
		require.Equal(t, map[string]uint64{"cleanup": sweeping, "Sweep": sweeping, "GiveBack": ticking}, d.calls)
		require.Zero(t, d.armed.Load())

		clear(d.calls)
		require.NoError(t, d.Drain(t.Context()))
		d.held = 1
		require.ErrorIs(t, d.Close(), ErrBusy)
		require.EqualValues(t, idle, d.state.Load())
		d.held = 0
		require.NoError(t, d.Close())
		require.NoError(t, d.Close())
		require.Equal(t, map[string]uint64{"GiveBack": idle + oneWaiter, "Seal": closing}, d.calls)
		require.EqualValues(t, closed, d.state.Load())
	})
}
