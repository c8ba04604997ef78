package reclaimtest_test

import (
	"math"
	"reflect"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/debra"
	"github.com/reclaim/reclaim/epoch"
	"github.com/reclaim/reclaim/internal/scheme/epochs"
	"github.com/reclaim/reclaim/newepoch"
	"github.com/reclaim/reclaim/qsbr"
	"github.com/reclaim/reclaim/reclaimtest"
)

// The four epoch schemes are all defined as epochs.Settings, so one test can start
// each of them a few epochs below the limit.
func TestEpochsWrapAround(t *testing.T) {
	settings := epochs.Settings{Interval: 1, FirstEpoch: math.MaxUint64 - 2*epochs.Step + 1}
	for _, base := range []reclaim.Scheme{epoch.New(), newepoch.New(), qsbr.New(), debra.New()} {
		t.Run(base.NewPlan().Name, func(t *testing.T) {
			late := reflect.ValueOf(settings).Convert(reflect.TypeOf(base)).Interface().(reclaim.Scheme)
			var wraps atomic.Int64
			require.NoError(t, reclaimtest.TestScheme(alterHooks(late, func(m *reclaim.Member, h *reclaim.Hooks) {
				retire, last := h.Retire, uint64(0)
				h.Retire = func(n reclaim.Node) {
					announced := m.Word().Load()
					if last >= settings.FirstEpoch && announced < settings.FirstEpoch {
						wraps.Add(1)
					}
					last = announced
					retire(n)
				}
			})))
			require.Positive(t, wraps.Load(), "no member saw the epoch wrap")
		})
	}
}
