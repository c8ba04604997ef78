//go:build reclaimsim

package explored

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/hazard"
	"github.com/reclaim/reclaim/lfrc"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/tests/testkit/simtest"
)

func TestDrainWaitsForARunningHandle(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{}, heavy, func(s *reclaimtest.Sim, on setting) {
		c := newRig(s, on.domain(s))
		write := c.replacer(2)
		h := c.domain.Handle()
		g := c.nodes.Guard(h)
		child := c.make(h)
		g.Acquire(&c.root).Get().child = child
		parentID, childID := g.Get().id.Load(), child.Get().id.Load()
		c.replace(h)
		s.Go(func() {
			g.Release()
			write(h)
			h.Release()
		})
		s.Go(func() {
			if c.drain(); !c.finalized[parentID] || !c.finalized[childID] {
				s.Failf("Drain returned before an earlier node and its child were finalized")
			}
		})
		c.end()
	})
}

func TestDrainSparesAReader(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{}, heavy, func(s *reclaimtest.Sim, on setting) {
		c := newRig(s, on.domain(s))
		write := c.replacer(1)
		c.thread(c.read)
		s.Go(func() {
			c.with(write)
			c.drain()
		})
		c.end()
	})
}

// The retire races with a timer that has run out of work and is about to disarm.
func TestTimerLosesNoWakeUp(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{Timers: true}, heavy, func(s *reclaimtest.Sim, on setting) {
		c := newRig(s, on.domain(s))
		first, second := c.replacer(1), c.replacer(1)
		s.Go(func() {
			c.with(first)
			h := c.domain.Handle()
			g := c.nodes.Guard(h)
			g.Acquire(&c.root)
			second(h)
			g.Release()
			h.Release()
		})
		c.awaitTimer()
		c.end()
	})
}

// The timer gives way to a Close, which then fails, since a handle is held.
func TestTimerOutlastsAFailedClose(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{Timers: true}, heavy, func(s *reclaimtest.Sim, on setting) {
		c := newRig(s, on.domain(s))
		s.Go(func() {
			c.with(func(h *reclaim.Handle) {
				c.leaveRootToOthers(h)
				if err := c.domain.Close(); !errors.Is(err, reclaim.ErrBusy) {
					s.Failf("Close with a handle held: %v", err)
				}
			})
		})
		c.awaitTimer()
	})
}

func TestBudgetAndHandOffSpareAReader(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{}, heaviest, func(s *reclaimtest.Sim, on setting) {
		c := newRig(s, on.domain(s, reclaim.WithByteBudget(1), reclaim.WithWorkLimit(1)))
		first, second := c.replacer(2), c.replacer(1)
		c.thread(c.read)
		c.thread(func(h *reclaim.Handle) {
			h.SkipFinalizers()
			first(h)
		})
		c.thread(second)
		c.end()
	})
}

func TestLimitHoldsWhileSlabsAreTrimmed(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{Reuse: true}, heavy, func(s *reclaimtest.Sim, on setting) {
		d := on.domain(s)
		c := &rig{sim: s, domain: d}
		nodes := reclaim.NewArena[int](d, reclaim.WithMaxNodes(2), reclaim.WithSpareBytes(0), reclaim.WithOffHeap())
		use := func(value int) func(*reclaim.Handle) {
			return func(h *reclaim.Handle) {
				p := nodes.New(h) // two threads never need more than two
				*p.Get() = value
				if h.Quiesce(); d.Stats().Live > 2 || *p.Get() != value {
					s.Failf("a slot was handed out twice")
				}
				nodes.Free(h, p)
			}
		}
		c.with(use(0))
		c.thread(use(1))
		s.Go(func() {
			c.drain()
			c.with(use(2))
		})
	})
}

// A slab can be trimmed before the thread that added it has counted it.
func TestReservedBytesAreNeverNegative(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{Reuse: true}, heavy, func(s *reclaimtest.Sim) {
		c := &rig{sim: s, domain: s.Domain(hazard.New())}
		nodes := reclaim.NewArena[int](c.domain, reclaim.WithSpareBytes(0), reclaim.WithMaxNodes(2))
		use := func(h *reclaim.Handle) { nodes.Free(h, nodes.New(h)) }
		c.thread(use)
		s.Go(func() {
			c.with(use)
			if c.drain(); c.domain.Stats().ReservedBytes < 0 {
				s.Failf("%+v", c.domain.Stats())
			}
		})
	})
}

// Freed slots wait in quarantine here, where both threads look for them.
func TestLimitThatSufficesNeverFails(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{}, heavy, func(s *reclaimtest.Sim, on setting) {
		c := &rig{sim: s, domain: on.domain(s)}
		nodes := reclaim.NewArena[int](c.domain, reclaim.WithMaxNodes(2))
		for range 2 {
			c.thread(func(h *reclaim.Handle) {
				for range 2 {
					nodes.Free(h, nodes.New(h))
				}
			})
		}
	})
}

// While the first thread allocates, the second empties the arena of garbage and
// fills it again. It never has more than one live node.
func TestArenaFullOfNewGarbageDoesNotRefuse(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{Reuse: true}, simtest.Bounds{Short: 2, Default: 2, Deep: 3}, func(s *reclaimtest.Sim) {
		c := &rig{sim: s, domain: s.Domain(lfrc.New())}
		nodes := reclaim.NewArena[int](c.domain, reclaim.WithMaxNodes(2), reclaim.WithFinalizer(func(*reclaim.Handle, *int) {}))
		litter := func(h *reclaim.Handle) {
			h.SkipFinalizers()
			for range 2 {
				p, _ := nodes.TryNew(h)
				nodes.Free(h, p)
			}
		}
		c.with(litter)
		c.thread(func(h *reclaim.Handle) { nodes.Free(h, nodes.New(h)) })
		c.thread(func(h *reclaim.Handle) {
			c.drain()
			s.Yield()
			litter(h)
		})
	})
}

func TestClosedArenaOutlivesItsGuards(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{}, heavy, func(s *reclaimtest.Sim, on setting) {
		d := on.domain(s)
		c, other := newRig(s, d), reclaim.NewArena[int](d)
		h := d.Handle()
		c.make(h) // never retired, and leaves slots in the handle's cache
		g := c.nodes.Guard(h)
		p := g.Acquire(&c.root)
		s.Go(func() {
			if d.Stats().ReservedBytes == 0 {
				s.Failf("the slabs went while a guard was open")
			}
			c.inspect(p)
			g.Retire()
			g.Release()
			other.Close()
			h.Release()
		})
		s.Go(func() {
			c.nodes.Close()
			c.drain()
		})
		s.Wait()
		c.drain()
		if stats := d.Stats(); stats.ReservedBytes != 0 || stats.Live != 0 || stats.Freed != 1 {
			s.Failf("after Close and Drain: %+v", stats)
		}
	})
}

// The retire sets off the timer, which may be anywhere in its sweep when Drain ends.
func TestDrainReleasesAClosedArenaBesideTheTimer(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{Timers: true}, heavy, func(s *reclaimtest.Sim, on setting) {
		c := newRig(s, on.domain(s))
		s.Go(func() {
			c.with(c.leaveRootToOthers)
			c.nodes.Close()
			s.Yield()
			c.drain()
			if reserved := c.domain.Stats().ReservedBytes; reserved != 0 {
				s.Failf("%d bytes are reserved after Close and Drain", reserved)
			}
		})
	})
}

func TestCloseAndBorrowExcludeEachOther(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{}, simtest.Bounds{Short: 1, Default: 2, Deep: 3}, func(s *reclaimtest.Sim, on setting) {
		d := on.domain(s)
		nodes := reclaim.NewArena[int](d)
		d.Handle().Release()
		s.Go(func() {
			var h *reclaim.Handle
			if unlessClosed(func() { h = d.Handle() }); h != nil {
				nodes.Guard(h).Release() // panics if Close got through
				h.Release()
			}
		})
		s.Go(func() {
			if err := d.Close(); err != nil && !errors.Is(err, reclaim.ErrBusy) {
				s.Failf("%v", err)
			}
		})
	})
}

// unlessClosed calls f, and lets it panic for a use after Close.
func unlessClosed(f func()) {
	defer func() {
		if cause := recover(); cause != nil && !strings.Contains(fmt.Sprint(cause), "use of a closed") {
			panic(cause)
		}
	}()
	f()
}

// The last release of a burst prunes the roster under a reader and a writer.
func TestPruningSparesAReader(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{}, simtest.Bounds{Short: 0, Default: 1, Deep: 1}, func(s *reclaimtest.Sim, on setting) {
		c := newRig(s, on.domain(s))
		write := c.replacer(3)
		c.thread(c.read)
		burst := make([]*reclaim.Handle, 32)
		for i := range burst {
			burst[i] = c.domain.Handle()
		}
		c.thread(write)
		c.replace(burst[1])
		for _, h := range burst[1:] {
			h.Release()
		}
		s.Go(burst[0].Release)
		c.end()
	})
}
