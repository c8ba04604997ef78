//go:build reclaimsim

package explored

import (
	"context"
	"slices"
	"testing"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lfrc"
	"github.com/reclaim/reclaim/rcu"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/tests/testkit/simtest"
)

func TestCellReleasesEachValueOnceAfterItsReaders(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{}, heavy, func(s *reclaimtest.Sim, on setting) {
		var made []*reclaim.Word // how often each value was released
		value := func() *reclaim.Word {
			made = append(made, new(reclaim.Word))
			return made[len(made)-1]
		}
		d := on.domain(s)
		c := rcu.NewCell(d, value(), func(v *reclaim.Word) { v.Add(1) })
		s.Go(func() {
			c.Update(func(old *reclaim.Word) (*reclaim.Word, bool) {
				if old.Load() != 0 {
					s.Failf("a value was released under its reader")
				}
				return value(), true
			})
		})
		s.Go(func() {
			c.Store(value())
			c.Store(value())
		})
		s.Wait()
		c.Close()
		(&rig{sim: s, domain: d}).drain()
		for i, released := range made {
			if n := released.Load(); n != 1 {
				s.Failf("value %d was released %d times", i, n)
			}
		}
	})
}

// Under reference counting a reader writes to a node that it has only seen in a link.
func TestClosedCellKeepsItsSlabForALateReader(t *testing.T) {
	for name, opts := range map[string][]reclaim.Option{"asymmetric": nil, "portable": {reclaim.WithPortableFences()}} {
		t.Run(name, func(t *testing.T) {
			simtest.Run(t, reclaimtest.Config{}, heavy, func(s *reclaimtest.Sim) {
				gone := false
				d := s.Domain(watchedCounts(func() {
					if gone {
						s.Failf("a count was changed in a slab that was given back")
					}
				}), opts...)
				c, h := rcu.NewCell(d, 1, nil), d.Handle()
				c.On(h).Read(func(int) {})
				s.Go(func() {
					defer h.Release()
					unlessClosed(func() { c.On(h).Read(func(int) {}) })
				})
				s.Go(func() {
					c.Close()
					(&rig{sim: s, domain: d}).drain()
					gone = d.Stats().ReservedBytes == 0
				})
			})
		})
	}
}

// watchedCounts is LFRC with a call before each change of a count.
type watchedCounts func()

func (watch watchedCounts) NewPlan() reclaim.Plan {
	plan := lfrc.New().NewPlan()
	join := plan.Join
	plan.Join = func(m *reclaim.Member) reclaim.Hooks {
		hooks := join(m)
		protect := hooks.Protect
		hooks.Protect = func(next, prev reclaim.Node) {
			watch()
			protect(next, prev)
		}
		return hooks
	}
	return plan
}

// The section begins in an earlier period than the Defer that must wait for it.
func TestGroupDefersPastEarlierSections(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{}, heavy, func(s *reclaimtest.Sim, on setting) {
		g := rcu.NewGroup(on.domain(s))
		var reachable, released reclaim.Word
		var order []int
		reachable.Store(1)
		s.Go(func() {
			g.Read(func() {
				if reachable.Load() == 1 && released.Load() == 1 {
					s.Failf("a deferred call ran during an earlier section")
				}
			})
		})
		s.Go(func() {
			g.Defer(func() { order = append(order, 1) })
			reachable.Store(0)
			g.Defer(func() {
				released.Store(1)
				order = append(order, 2)
			})
			if err := g.Synchronize(context.Background()); err != nil || !slices.Equal(order, []int{1, 2}) {
				s.Failf("Synchronize returned %v after the calls %v", err, order)
			}
		})
		s.Wait()
		g.Close()
	})
}

func TestRivalsDeferEachCallOnce(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{}, heavy, func(s *reclaimtest.Sim, on setting) {
		g := rcu.NewGroup(on.domain(s))
		var calls [2]int
		for i := range calls {
			s.Go(func() { g.Defer(func() { calls[i]++ }) })
		}
		s.Wait()
		if err := g.Synchronize(context.Background()); err != nil || calls != [2]int{1, 1} {
			s.Failf("Synchronize returned %v after the calls %v", err, calls)
		}
		g.Close()
	})
}
