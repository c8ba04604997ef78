//go:build reclaimsim

package alloc

import (
	"reflect"
	"testing"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/sim"
	"github.com/reclaim/reclaim/internal/core/roster"
	"github.com/reclaim/reclaim/tests/testkit/partsim"
)

// The library's own work on a cache has no step at which the explorer could switch.
func TestExploreCacheIsNotEmptiedUnderItsHolder(t *testing.T) {
	for name, heavyFence := range map[string]bool{"asymmetric": true, "portable": false} {
		t.Run(name, func(t *testing.T) {
			partsim.Explore(t, sim.Config{Preemptions: 2, MaxSteps: 2000}, func() {
				l, a := new(loner), new(Arena)
				r := &Registry{Roster: new(roster.Roster), Users: l, HeavyFence: heavyFence}
				r.Roster.Init(l, false)
				r.Roster.Borrow()
				a.Init(r, Settings{Type: reflect.TypeFor[int64](), Spare: 1 << 20})
				l.caches.Fenced = !heavyFence
				for range 2 { // which leaves one slot in the cache
					if _, err := l.caches.Take(&a.Fixed); err != nil {
						sim.Fail(err.Error())
					}
				}
				sim.Go(func() {
					if c := l.caches.Of(&a.Fixed); l.caches.Enter() {
						before := len(c.slots)
						if atomicx.Pause(); len(c.slots) != before {
							sim.Fail("the cache was emptied under its holder")
						}
					}
					l.caches.Leave()
				})
				sim.Go(func() { r.emptyCaches(nil) })
				sim.Wait()
			})
		})
	}
}
