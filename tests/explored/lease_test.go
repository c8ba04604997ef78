//go:build reclaimsim

package explored

import (
	"testing"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/epoch"
	"github.com/reclaim/reclaim/newepoch"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/stampit"
	"github.com/reclaim/reclaim/tests/testkit/simtest"
)

// A lease of three guards is earned by two calls.
var shortLeases = stampit.New(stampit.WithLeaseLength(3), stampit.WithShareThreshold(1), stampit.WithSweepThreshold(1))

var leasing = []setting{
	{"stampit", shortLeases, nil},
	{"stampit-portable", shortLeases, []reclaim.Option{reclaim.WithPortableFences()}},
	{"epoch", epoch.New(epoch.WithAdvanceInterval(5)), nil},
	{"newepoch", newepoch.New(newepoch.WithAdvanceInterval(5)), nil},
}

func onLeases(t *testing.T, config reclaimtest.Config, bounds simtest.Bounds, test func(*rig)) {
	config.MaxSteps = 20_000
	for _, on := range leasing {
		t.Run(on.name, func(t *testing.T) {
			simtest.Run(t, config, bounds, func(s *reclaimtest.Sim) {
				c := newRig(s, on.domain(s))
				test(c)
				c.end()
			})
		})
	}
}

// lessee adds a thread that starts with a lease.
func (c *rig) lessee(f func(*reclaim.Handle)) {
	h := c.domain.Handle()
	c.read(h)
	c.read(h)
	c.sim.Go(func() {
		f(h)
		h.Release()
	})
}

func TestLeasedReaderIsSafeFromARecall(t *testing.T) {
	onLeases(t, reclaimtest.Config{}, light, func(c *rig) {
		write := c.replacer(1)
		c.lessee(c.read)
		c.thread(func(h *reclaim.Handle) {
			write(h)
			c.sweepOnce()
		})
	})
}

// The writer frees by its own calls. A sweep's heavy fence would do the reader's work.
func TestLeasedReaderIsSafeFromABusyWriter(t *testing.T) {
	onLeases(t, reclaimtest.Config{}, heavy, func(c *rig) {
		write := c.replacer(1)
		c.lessee(c.read)
		c.thread(func(h *reclaim.Handle) {
			write(h)
			for range 12 {
				c.nodes.Guard(h).Release()
			}
		})
	})
}

func TestLeaseSurvivesRegionsAndRenewal(t *testing.T) {
	onLeases(t, reclaimtest.Config{}, heavy, func(c *rig) {
		write := c.replacer(1)
		c.lessee(func(h *reclaim.Handle) {
			g := c.nodes.Guard(h)
			region := h.Enter()
			g.Release()
			c.read(h)
			c.read(h)
			region.Leave()
			for range 4 {
				c.read(h)
			}
		})
		c.thread(func(h *reclaim.Handle) {
			write(h)
			c.sweepOnce()
		})
	})
}

// The lease is gone before the reader starts, or goes between its guards.
func TestLeasedReaderFindsThatItsBlockIsGone(t *testing.T) {
	onLeases(t, reclaimtest.Config{}, heavy, func(c *rig) {
		first, second := c.replacer(1), c.replacer(1)
		c.lessee(func(h *reclaim.Handle) {
			g := c.nodes.Guard(h)
			region := h.Enter()
			g.Release()
			c.sim.Yield()
			c.readIfEqual(h)
			region.Leave()
		})
		c.lessee(c.readIfEqual)
		c.thread(func(h *reclaim.Handle) {
			first(h)
			c.sim.Yield()
			second(h)
		})
	})
}

// The block that is taken from one lessee can pass to the other.
func TestLesseesRecallEachOtherLockFree(t *testing.T) {
	onLeases(t, reclaimtest.Config{Freeze: true}, simtest.Bounds{Short: 0, Default: 0, Deep: 1}, func(c *rig) {
		first, second := c.replacer(1), c.replacer(2)
		c.lessee(func(h *reclaim.Handle) {
			c.read(h)
			c.read(h)
		})
		c.lessee(second)
		c.thread(first)
	})
}

// The reader is too early in its lease to earn another.
func TestIdleLeaseHoldsNothingBackFromARareWriter(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{}, light, func(s *reclaimtest.Sim) {
		c := newRig(s, s.Domain(stampit.New(stampit.WithLeaseLength(6))))
		write := c.replacer(1)
		c.thread(write)
		c.with(func(h *reclaim.Handle) {
			c.read(h)
			c.read(h)
		})
		c.lessee(c.read)
		s.Wait()
		if pending := c.domain.Stats().Pending; pending != 0 {
			s.Failf("%d nodes are stranded", pending)
		}
		c.end()
	})
}
