package contract

import (
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/stampit"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

// fill allocates until the arena refuses.
func (f *fixture) fill(h *reclaim.Handle) (ps []reclaim.MarkedPtr[node]) {
	for len(ps) < 100_000 {
		p, err := f.nodes.TryNew(h)
		if err != nil {
			assert.ErrorIs(f.t, err, reclaim.ErrLimit)
			assert.Zero(f.t, p)
			break
		}
		ps = append(ps, p)
	}
	return ps
}

func TestArenaAtItsLimitFailsCleanly(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		const limit = 300
		f.useArena(reclaim.WithMaxNodes(limit))
		for range 3 {
			f.with(func(h *reclaim.Handle) {
				ps := f.fill(h)
				assert.Len(t, ps, limit)
				assert.PanicsWithValue(t, reclaim.ErrLimit, func() { f.nodes.New(h) })
				assert.Equal(t, limit, f.counts().live)
				f.retire(h, ps)
			})
		}
		f.drain()
		f.assertAllFreed(3 * limit)
	})
}

func TestByteLimitBoundsTheSlabs(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		const limit = 10_000
		for _, extra := range []reclaim.ArenaOption{reclaim.WithOffHeap(), reclaim.WithMaxNodes(limit)} {
			before := f.Stats().ReservedBytes
			f.useArena(reclaim.WithMaxBytes(limit), extra)
			f.with(func(h *reclaim.Handle) {
				n := int64(len(f.fill(h)))
				reserved := f.Stats().ReservedBytes - before
				assert.LessOrEqual(t, reserved, int64(limit))
				assert.Greater(t, reserved+reserved/n, int64(limit), "one more node would have fitted")
			})
		}
		f.useArena(reclaim.WithMaxBytes(limit), reclaim.WithMaxNodes(7))
		f.with(func(h *reclaim.Handle) { assert.Len(t, f.fill(h), 7) })
	})
}

func TestFullArenaReclaimsWhatOtherHandlesRetired(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		const limit = 10
		f.useArena(reclaim.WithMaxNodes(limit))
		handles := f.borrow(2)
		f.retire(handles[0], f.fill(handles[0]))
		if f.scheme == "qsbr" {
			handles[0].Release()
		} else {
			defer handles[0].Release()
		}
		assert.Len(t, f.fill(handles[1]), limit)
		handles[1].Release()
		assert.Equal(t, counts{live: limit, freed: limit}, f.counts())
	})
}

func TestArenaOfOneNodeServesForEver(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		f.useArena(reclaim.WithMaxNodes(1))
		f.with(func(h *reclaim.Handle) { f.churn(h, 500) })
		assert.GreaterOrEqual(t, f.counts().freed, 499)
	})
}

func TestFullArenaDoesNotTakeAGuardedNode(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		f.useArena(reclaim.WithMaxNodes(1))
		r := f.stalledReader()
		f.with(func(h *reclaim.Handle) {
			assert.Empty(t, f.fill(h))
			assert.Zero(t, f.finalized.Load())
			r.leave()
			assert.Len(t, f.fill(h), 1)
		})
	})
}

// Each goroutine has at most one node, and there is room for one each.
func TestLimitThatSufficesNeverFails(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		const goroutines = 8
		each := testenv.Scale(3000)
		f.useArena(reclaim.WithMaxNodes(goroutines), reclaim.WithSpareBytes(0))
		var wg sync.WaitGroup
		for range goroutines {
			wg.Go(func() {
				f.with(func(h *reclaim.Handle) {
					for range each {
						p, err := f.nodes.TryNew(h)
						if !assert.NoError(t, err) {
							return
						}
						f.nodes.Free(h, p)
					}
				})
			})
		}
		wg.Wait()
		f.assertAllFreed(goroutines * each)
	})
}

// A goroutine that is descheduled inside Retire is a stalled reader, so here
// TryNew may fail. No slot may go missing when it does.
func TestContendedLimitLosesNoSlot(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		const goroutines, limit = 4, 50
		f.useArena(reclaim.WithMaxNodes(limit))
		var wg sync.WaitGroup
		for range goroutines {
			wg.Go(func() {
				for range testenv.Scale(1000) {
					f.with(func(h *reclaim.Handle) {
						p, _ := f.nodes.TryNew(h)
						f.nodes.Retire(h, p)
					})
				}
			})
		}
		wg.Wait()
		f.drain()
		require.Equal(t, counts{freed: int(f.finalized.Load())}, f.counts())
		f.with(func(h *reclaim.Handle) { assert.Len(t, f.fill(h), limit) })
	})
}

// The link of a removed node may lead to a free slot, and lfrc then counts a guard there.
func TestGuardOnAFreeSlotDoesNotSpoilItsNextNode(t *testing.T) {
	onEachEager(t, func(t *testing.T, f *fixture) {
		const size, limit = 64 << 10, 1 << 20
		a := reclaim.NewFlexArena[int](f.Domain, reclaim.WithMaxBytes(limit), reclaim.WithOffHeap())
		var stale reclaim.ConcurrentPtr[int]
		f.with(func(h *reclaim.Handle) {
			stale.Store(a.New(h, 0, size))
			a.Retire(h, stale.Load())
			g := a.Guard(h)
			defer g.Release()
			g.Acquire(&stale)
			require.ErrorIs(t, a.Charge(limit+1), reclaim.ErrLimit) // which gives free pages back
			g.Reset()

			p := a.New(h, 0, size)
			g.Protect(p)
			a.RetireWeighted(h, p, limit)
			assert.Greater(t, f.Stats().PendingBytes, int64(limit), "the node was freed under its guard")
		})
	})
}

// In a bubble no time passes, so the handle is busy enough for a lease.
func TestLeaseDoesNotFillAnArenaWithItsOwnGarbage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, limit := range []int{2, 100} {
			f := newFixture(t, stampit.New())
			f.useArena(reclaim.WithMaxNodes(limit))
			var root reclaim.ConcurrentPtr[node]
			f.with(func(h *reclaim.Handle) {
				for range 1000 {
					require.NotPanics(t, func() { f.replace(h, &root) })
				}
			})
			assert.Equal(t, counts{live: 1, freed: 999}, f.counts())
		}
	})
}

func TestLeaseDoesNotFillAnArenaWithAnothersGarbage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const limit = 10
		f := newFixture(t, stampit.New())
		f.useArena(reclaim.WithMaxNodes(limit))
		var root reclaim.ConcurrentPtr[node]
		lessee, writer := f.Handle(), f.Handle()
		defer lessee.Release()
		defer writer.Release()
		for range 4 {
			for range 200 {
				f.nodes.Guard(lessee).Release()
			}
			for range limit - 1 {
				f.replace(writer, &root)
			}
			require.NotPanics(t, func() { f.replace(lessee, &root) })
		}
	})
}
