package contract

import (
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/memory/pages"
	"github.com/reclaim/reclaim/stampit"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

// A limit refuses only when the memory is really in use.

func TestCrowdThatFitsUnderALimitIsNeverRefused(t *testing.T) {
	const goroutines, each, size = 64, 3, 128 << 10
	onEach(t, func(t *testing.T, f *fixture) {
		for _, opts := range [][]reclaim.ArenaOption{nil, {reclaim.WithOffHeap()}} {
			for range testenv.Scale(8) {
				a := reclaim.NewFlexArena[int](f.Domain, append(opts, reclaim.WithMaxBytes(32<<20), reclaim.WithPatience(0))...)
				var refused atomic.Int64
				var crowd sync.WaitGroup
				for range goroutines {
					crowd.Go(func() {
						f.with(func(h *reclaim.Handle) {
							for range each {
								if _, err := a.TryNew(h, 0, size); err != nil {
									refused.Add(1)
								}
							}
						})
					})
				}
				crowd.Wait()
				require.Zero(t, refused.Load())
				a.Close()
				f.drain()
			}
		}
	})
}

func TestLeaseDoesNotKeepOlderGarbageFromALongGuard(t *testing.T) {
	const limit, garbage = 4096, 2500
	for _, perGuard := range []int{25, 2000} {
		synctest.Test(t, func(t *testing.T) {
			f := newFixture(t, stampit.New())
			f.useArena(reclaim.WithMaxNodes(limit))
			f.with(func(h *reclaim.Handle) {
				for range 200 { // earns a lease
					f.nodes.Guard(h).Release()
				}
				old, g := f.allocate(h, garbage), f.nodes.Guard(h)
				f.retire(h, old)
				g.Release()
				for made := 0; made+perGuard <= limit; made += perGuard {
					g = f.nodes.Guard(h)
					assert.NotPanics(t, func() { f.allocate(h, perGuard) }, "with %d live", made)
					g.Release()
				}
			})
		})
	}
}

func TestChargeFreesGarbageAndRunsNoFinalizer(t *testing.T) {
	const limit = 1 << 20
	inBubble(t, func(t *testing.T, f *fixture) {
		a := reclaim.NewFlexArena[int](f.Domain, reclaim.WithMaxBytes(limit))
		reader := f.stalledReader()
		f.with(func(h *reclaim.Handle) {
			h.SkipFinalizers()
			for range 6 {
				a.Retire(h, a.New(h, 0, limit/8))
			}
			f.churn(h, 1)
		})
		reader.leave()
		finalized := f.finalized.Load()
		if f.scheme != "lfrc" || pages.CanDiscard { // which keeps its slabs
			assert.NoError(t, a.Charge(limit*3/4))
			assert.ErrorIs(t, a.Charge(limit/2), reclaim.ErrLimit)
		}
		assert.Equal(t, finalized, f.finalized.Load())
	})
}
