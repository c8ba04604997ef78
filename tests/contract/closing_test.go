package contract

import (
	"math/rand/v2"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

// Nothing that races with an arena's Close touches memory that has gone back.

func TestClosedArenaStaysForANodeThatALaterFinalizerRetires(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		finalized := false
		a := reclaim.NewArena[*int](f.Domain, reclaim.WithFinalizer(func(*reclaim.Handle, **int) { finalized = true }))
		var ofA reclaim.MarkedPtr[*int]
		first := f.stalledReader()
		f.with(func(h *reclaim.Handle) {
			ofA = a.New(h)
		})
		a.Close()
		idleFor(150 * time.Millisecond)

		// The second reader guards no node of a, and so does not keep it by its guard.
		second := f.stalledReader()
		b := reclaim.NewArena[int](f.Domain, reclaim.WithFinalizer(func(h *reclaim.Handle, _ *int) { a.Retire(h, ofA) }))
		f.with(func(h *reclaim.Handle) { b.Free(h, b.New(h)) })
		first.leave()
		idleFor(time.Second)
		assert.True(t, finalized || a.ReservedBytes() > 0, "the arena went with a node pending")
		second.leave()
		f.drain()
		assert.True(t, finalized)
		assert.Zero(t, a.ReservedBytes())
	})
}

func TestHundredsOfClosedArenasGoTogether(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		for range 500 {
			a := reclaim.NewArena[int](f.Domain)
			f.with(func(h *reclaim.Handle) { a.Retire(h, a.New(h)) })
			a.Close()
		}
		idleFor(350 * time.Millisecond)
		assert.Zero(t, f.Stats().ReservedBytes)
	})
}

func TestClosedArenaGoesWhileACrowdWorksInAnother(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		closed := reclaim.NewArena[int](f.Domain)
		f.with(func(h *reclaim.Handle) { closed.New(h) })
		var stop atomic.Bool
		var crowd sync.WaitGroup
		for range 32 {
			crowd.Go(func() {
				for !stop.Load() {
					f.with(func(h *reclaim.Handle) {
						for range 1000 {
							f.nodes.Free(h, f.nodes.New(h))
						}
					})
					runtime.Gosched()
				}
			})
		}
		closed.Close()
		assert.Eventually(t, func() bool { return closed.ReservedBytes() == 0 }, time.Minute, time.Millisecond)
		stop.Store(true)
		crowd.Wait()
	})
}

func TestGracefulCloseServesTheHolderOfAGuard(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		f.useArena(reclaim.WithGracefulClose())
		g, h := f.nodes.BorrowGuard()
		f.nodes.Close()
		for range 3 {
			first, second := f.nodes.GuardPair(h)
			g.ReleaseWith(second)
			g = first
			idleFor(time.Second)
			f.churn(h, 1)
			assert.Positive(t, f.nodes.ReservedBytes())
		}
		assert.Contains(t, panicOf(func() { f.nodes.BorrowGuard() }), "closed arena")
		g.Release()
		assert.Contains(t, panicOf(func() { f.nodes.Guard(h) }), "closed arena")
		assert.Contains(t, panicOf(func() { f.nodes.GuardPair(h) }), "closed arena")
		assert.Contains(t, panicOf(func() { f.nodes.New(h) }), "closed arena")
		h.Release()
		f.drain()
		f.assertAllFreed(3)
		assert.Zero(t, f.nodes.ReservedBytes())
	})
}

// A doomed arena has one root, whose node holds a mark for as long as it is not freed.
type doomed struct {
	nodes *reclaim.FlexArena[node]
	root  reclaim.ConcurrentPtr[node]
}

const alive = 0x600d

// use makes one call or a few. It touches nodes only under a guard.
func (d *doomed) use(t *testing.T, h *reclaim.Handle, which int) {
	switch which {
	case 0:
		d.nodes.Free(h, d.nodes.New(h, 0, 64<<10))
	case 1:
		d.nodes.Retire(h, d.nodes.New(h, 1, 10))
	case 2:
		if d.nodes.Charge(100) == nil {
			assert.NoError(t, d.nodes.Charge(-100))
		}
	case 3:
		g := d.nodes.Guard(h)
		defer g.Release()
		if n := g.Acquire(&d.root).Get(); n != nil {
			runtime.Gosched()
			assert.EqualValues(t, alive, n.value)
		}
	default:
		fresh := d.nodes.New(h, 0, 8<<10)
		first, second := d.nodes.GuardPair(h)
		defer first.ReleaseWith(second)
		fresh.Get().value = alive
		d.nodes.Retire(h, d.root.Swap(fresh))
	}
}

func TestArenasCloseAtRandomBesideEveryOtherCall(t *testing.T) {
	onEachEager(t, func(t *testing.T, f *fixture) {
		var current atomic.Pointer[doomed]
		renew := func(round int) *doomed {
			opts := [][]reclaim.ArenaOption{{reclaim.WithOffHeap()}, {reclaim.WithOffHeap(), reclaim.WithGracefulClose()}, nil}
			return current.Swap(&doomed{nodes: reclaim.NewFlexArena[node](f.Domain, opts[round%len(opts)]...)})
		}
		renew(0)
		var stop atomic.Bool
		var users sync.WaitGroup
		for range 4 {
			users.Go(func() {
				for !stop.Load() {
					d := current.Load()
					for refusal := ""; refusal == "" && !stop.Load(); runtime.Gosched() {
						f.with(func(h *reclaim.Handle) { refusal = panicOf(func() { d.use(t, h, rand.IntN(5)) }) })
						assert.True(t, refusal == "" || strings.Contains(refusal, "use of a closed arena"), refusal)
					}
				}
			})
		}
		for round := range testenv.Scale(200) {
			renew(round).nodes.Close()
			_ = f.drainFor(time.Millisecond)
		}
		stop.Store(true)
		users.Wait()
		current.Load().nodes.Close()
		f.drain()
		require.Zero(t, f.Stats().ReservedBytes)
		assert.Zero(t, f.Stats().Live)
	})
}

func TestKeepOpenKeepsTheDomainAndNoGarbage(t *testing.T) {
	inBubble(t, func(t *testing.T, f *fixture) {
		f.KeepOpen(func() {
			f.with(func(h *reclaim.Handle) { f.churn(h, 1) })
			f.drain()
			f.assertAllFreed(1)
			assert.ErrorIs(t, f.Close(), reclaim.ErrBusy)
		})
		require.NoError(t, f.Close())
		assert.Contains(t, panicOf(func() { f.KeepOpen(t.FailNow) }), "closed domain")
	})
}
