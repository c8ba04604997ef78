//go:build reclaimsim

package main

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/reclaimtest/eager"
)

type call struct {
	op  func(*list, *reclaim.Handle, int) bool
	key int
}

// A race is two calls at once, on a list of the keys 1 and 3.
type race struct {
	calls     [2]call
	successes int
	left      []int
}

func (r race) run(sim *reclaimtest.Sim, d *reclaim.Domain) {
	l := newList(d)
	h := d.Handle()
	defer h.Release()
	l.insert(h, 1)
	l.insert(h, 3)

	successes := 0
	for _, c := range r.calls {
		h := d.Handle()
		sim.Go(func() {
			defer h.Release()
			if c.op(l, h, c.key) {
				successes++
			}
		})
	}
	sim.Wait()
	if left := l.keys(); successes != r.successes || !slices.Equal(left, r.left) {
		sim.Failf("%d calls succeeded and left %v, want %d and %v", successes, left, r.successes, r.left)
	}
	for _, key := range r.left {
		l.remove(h, key) // a node that stays counts as a leak
	}
}

func TestRacesEndWellUnderTheExplorer(t *testing.T) {
	// Every schedule with one preemption, and a sample of those with more.
	configs := []reclaimtest.Config{{Preemptions: 1}, {Preemptions: 3, Random: 300}}
	if testing.Short() {
		configs = configs[:1]
	}
	insert, remove, contains := (*list).insert, (*list).remove, (*list).contains
	for name, r := range map[string]race{
		"insert one key twice":       {[2]call{{insert, 2}, {insert, 2}}, 1, []int{1, 2, 3}},
		"remove one key twice":       {[2]call{{remove, 1}, {remove, 1}}, 1, []int{3}},
		"remove neighbours":          {[2]call{{remove, 1}, {remove, 3}}, 2, nil},
		"insert behind a dying node": {[2]call{{remove, 1}, {insert, 2}}, 2, []int{2, 3}},
		"walk over a dying node":     {[2]call{{remove, 1}, {contains, 3}}, 2, []int{3}},
	} {
		t.Run(name, func(t *testing.T) {
			for _, config := range configs {
				_, err := eager.Explore(config, r.run)
				require.NoError(t, err)
			}
		})
	}
}
