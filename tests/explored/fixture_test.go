//go:build reclaimsim

package explored

import (
	"context"
	"testing"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
	"github.com/reclaim/reclaim/tests/testkit/simtest"
)

var (
	light    = simtest.Bounds{Short: 1, Default: 2, Deep: 3}
	heavy    = simtest.Bounds{Short: 1, Default: 1, Deep: 2}
	heaviest = simtest.Bounds{Short: 1, Default: 1, Deep: 1}
)

// A setting makes domains with one scheme at its smallest thresholds.
type setting struct {
	name   string
	scheme reclaim.Scheme
	opts   []reclaim.Option
}

func (c setting) domain(s *reclaimtest.Sim, opts ...reclaim.Option) *reclaim.Domain {
	return s.Domain(c.scheme, append(opts, c.opts...)...)
}

// settings lists all schemes, and those that publish from guards once more with
// the portable fence.
func settings() (all []setting) {
	for _, s := range schemes.All {
		all = append(all, setting{s.Name, s.Eager, nil})
		if p := s.Eager.NewPlan().Protection; p == reclaim.ByAddress || p == reclaim.ByEra {
			all = append(all, setting{s.Name + "-portable", s.Eager, []reclaim.Option{reclaim.WithPortableFences()}})
		}
	}
	return all
}

func onEveryScheme(t *testing.T, config reclaimtest.Config, bounds simtest.Bounds, test func(*reclaimtest.Sim, setting)) {
	t.Helper()
	config.MaxSteps = 20_000
	for _, c := range settings() {
		t.Run(c.name, func(t *testing.T) { simtest.Run(t, config, bounds, func(s *reclaimtest.Sim) { test(s, c) }) })
	}
}

// onBothFences runs test with the heavy fence and without.
func onBothFences(t *testing.T, scheme reclaim.Scheme, config reclaimtest.Config, bounds simtest.Bounds, test func(*reclaimtest.Sim, setting)) {
	t.Helper()
	config.MaxSteps = 20_000
	for _, c := range []setting{{"asymmetric", scheme, nil}, {"portable", scheme, []reclaim.Option{reclaim.WithPortableFences()}}} {
		t.Run(c.name, func(t *testing.T) { simtest.Run(t, config, bounds, func(s *reclaimtest.Sim) { test(s, c) }) })
	}
}

// A spy is a scheme for a test that watches hooks, and has no reader to protect.
type spy struct {
	protection reclaim.Protection
	join       func(*reclaim.Member) reclaim.Hooks
}

func (s spy) NewPlan() reclaim.Plan {
	return reclaim.Plan{Name: "spy", Protection: s.protection, Join: func(m *reclaim.Member) reclaim.Hooks {
		hooks := s.join(m)
		hooks.Retire, hooks.Collect = m.Free, func() {}
		return hooks
	}}
}

// with returns the setting's fence with another scheme.
func (c setting) with(scheme reclaim.Scheme) setting { return setting{c.name, scheme, c.opts} }

type node struct {
	id    reclaim.Word // so that reading it is a step
	child reclaim.MarkedPtr[node]
}

// A rig is one root whose node is read and replaced.
type rig struct {
	sim       *reclaimtest.Sim
	domain    *reclaim.Domain
	nodes     *reclaim.Arena[node]
	root      reclaim.ConcurrentPtr[node]
	made      uint64
	finalized map[uint64]bool
}

func newRig(s *reclaimtest.Sim, d *reclaim.Domain, opts ...reclaim.ArenaOption) *rig {
	c := &rig{sim: s, domain: d, finalized: map[uint64]bool{}}
	c.nodes = reclaim.NewArena[node](d, append(opts, reclaim.WithFinalizer(c.finalize))...)
	c.with(func(h *reclaim.Handle) { c.root.Init(c.make(h)) })
	return c
}

func (c *rig) finalize(h *reclaim.Handle, n *node) {
	id := n.id.Load()
	if c.finalized[id] {
		c.sim.Failf("node %d was finalized twice", id)
	}
	c.finalized[id] = true
	c.nodes.Retire(h, n.child)
}

func (c *rig) with(f func(*reclaim.Handle)) {
	h := c.domain.Handle()
	f(h)
	h.Release()
}

// thread adds a thread whose handle is borrowed in advance.
func (c *rig) thread(f func(*reclaim.Handle)) {
	h := c.domain.Handle()
	c.sim.Go(func() {
		f(h)
		h.Release()
	})
}

func (c *rig) make(h *reclaim.Handle) reclaim.MarkedPtr[node] { return c.number(c.nodes.New(h)) }

func (c *rig) number(p reclaim.MarkedPtr[node]) reclaim.MarkedPtr[node] {
	c.made++
	id := c.made // before Get, which is a step
	p.Get().id.Store(id)
	return p
}

func (c *rig) replace(h *reclaim.Handle) { c.nodes.Retire(h, c.root.Swap(c.make(h))) }

// leaveRootToOthers retires the root, and does not finalize it.
func (c *rig) leaveRootToOthers(h *reclaim.Handle) {
	h.SkipFinalizers()
	c.nodes.Retire(h, c.root.Load())
}

// replacer prepares n nodes, and returns a function that swaps them in.
func (c *rig) replacer(n int) func(*reclaim.Handle) {
	var fresh []reclaim.MarkedPtr[node]
	c.with(func(h *reclaim.Handle) {
		for range n {
			fresh = append(fresh, c.make(h))
		}
	})
	return func(h *reclaim.Handle) {
		for _, p := range fresh {
			c.nodes.Retire(h, c.root.Swap(p))
		}
	}
}

func (c *rig) read(h *reclaim.Handle) {
	g := c.nodes.Guard(h)
	c.inspect(g.Acquire(&c.root))
	g.Release()
}

func (c *rig) readIfEqual(h *reclaim.Handle) {
	g := c.nodes.Guard(h)
	if p := c.root.Load(); g.AcquireIfEqual(&c.root, p) {
		c.sim.Yield() // as good as one more preemption
		c.inspect(p)
	}
	g.Release()
}

func (c *rig) inspect(p reclaim.MarkedPtr[node]) {
	id := p.Get().id.Load()
	if again := p.Get().id.Load(); again != id || id == 0 || id > c.made || c.finalized[id] {
		c.sim.Failf("node %d was freed under a guard", id)
	}
}

func (c *rig) drain() {
	if err := c.domain.Drain(context.Background()); err != nil {
		c.sim.Failf("%v", err)
	}
}

// sweepOnce frees what it can, and waits for no reader.
func (c *rig) sweepOnce() {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	_ = c.domain.Drain(ctx) // it reports only that nodes are left
}

// awaitTimer runs the threads and the timer, and checks that they leave nothing pending.
func (c *rig) awaitTimer() {
	c.sim.Wait()
	if pending := c.domain.Stats().Pending; pending != 0 {
		c.sim.Failf("the timer is off with %d nodes pending", pending)
	}
}

// end runs the threads, and checks that every node is finalized.
func (c *rig) end() {
	c.sim.Wait()
	c.with(func(h *reclaim.Handle) { c.nodes.Retire(h, c.root.Load()) })
	c.drain()
	if len(c.finalized) != int(c.made) {
		c.sim.Failf("%d of %d nodes were finalized", len(c.finalized), c.made)
	}
}
