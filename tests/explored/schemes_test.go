//go:build reclaimsim

package explored

import (
	"testing"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/stampit"
	"github.com/reclaim/reclaim/tests/testkit/simtest"
)

func TestReaderIsSafeFromWriter(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{}, light, func(s *reclaimtest.Sim, on setting) {
		c := newRig(s, on.domain(s))
		write := c.replacer(3)
		c.thread(c.read)
		c.thread(write)
		c.end()
	})
}

// The writer has entered before it unlinks, and drops its guard after it retires.
// The idle handle stands before the others in a scan.
func TestReaderIsSafeFromAWriterThatReads(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{}, light, func(s *reclaimtest.Sim, on setting) {
		c := newRig(s, on.domain(s))
		first, second := c.replacer(1), c.replacer(2)
		c.thread(c.read)
		c.thread(func(h *reclaim.Handle) {
			g := c.nodes.Guard(h)
			g.Acquire(&c.root)
			first(h)
			g.Release()
			second(h)
		})
		idle := c.domain.Handle()
		s.Wait()
		idle.Release()
		c.end()
	})
}

// With slots reused at once, a link can come back to an address that a reader
// loaded before the node there was freed.
func TestReaderIsSafeFromReuse(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{Reuse: true}, light, func(s *reclaimtest.Sim, on setting) {
		c := newRig(s, on.domain(s))
		c.thread(c.readIfEqual)
		c.thread(func(h *reclaim.Handle) {
			for range 3 {
				c.replace(h)
			}
		})
		c.end()
	})
}

func TestGuardsInsideAndBeyondARegionAreSafe(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{}, heavy, func(s *reclaimtest.Sim, on setting) {
		c := newRig(s, on.domain(s))
		write := c.replacer(3)
		c.thread(func(h *reclaim.Handle) {
			region := h.Enter()
			c.read(h)
			g := c.nodes.Guard(h)
			p := g.Acquire(&c.root)
			c.replace(h)
			region.Leave()
			c.replace(h)
			c.inspect(p)
			g.Release()
		})
		c.thread(write)
		c.end()
	})
}

func TestHandlesMayComeAndGo(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{}, heavy, func(s *reclaimtest.Sim, on setting) {
		c := newRig(s, on.domain(s))
		first, second := c.replacer(2), c.replacer(1)
		s.Go(func() { c.with(c.read) })
		s.Go(func() { c.with(first) })
		s.Go(func() { c.with(second) })
		c.end()
	})
}

func TestStampItLeavesNothingWhenAllHaveLeft(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{}, light, func(s *reclaimtest.Sim) {
		c := newRig(s, s.Domain(stampit.New()))
		// Two sublists with different stamps, each held back by one reader.
		for range 2 {
			h := c.domain.Handle()
			region := h.Enter()
			c.with(c.replace)
			s.Go(func() {
				region.Leave()
				h.Release()
			})
		}
		write := c.replacer(1)
		c.thread(write)
		s.Wait()
		if pending := c.domain.Stats().Pending; pending != 0 {
			s.Failf("%d nodes are stranded", pending)
		}
		c.end()
	})
}
