//go:build reclaimsim

package eager_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/reclaimtest/eager"
)

type getter = func(reclaim.MarkedPtr[int]) *int

// oneWriter replaces a node from so many threads, beside a reader, as the owner of a deque
// does with its array.
func oneWriter(get getter, writers int) func(*reclaimtest.Sim, *reclaim.Domain) {
	return func(s *reclaimtest.Sim, d *reclaim.Domain) {
		nodes := reclaim.NewArena[int](d, reclaim.WithStrictGuards())
		var root reclaim.ConcurrentPtr[int]
		replace := func() {
			h := d.Handle()
			defer h.Release()
			fresh := nodes.New(h)
			if old := root.Load(); !old.IsNil() {
				*fresh.Get() = *get(old) + 1
			}
			nodes.Retire(h, root.Swap(fresh))
		}
		replace()
		for range writers {
			s.Go(replace)
		}
		s.Go(func() {
			g, _ := nodes.BorrowGuard()
			defer g.ReleaseHandle()
			_ = *g.Acquire(&root).Get()
		})
		s.Wait()
		h := d.Handle()
		nodes.Retire(h, root.Load())
		h.Release()
	}
}

// winnerOfAnIndex lets two threads take nodes out of an array by a counter.
func winnerOfAnIndex(get getter, take func(*reclaim.Word) uint64) func(*reclaimtest.Sim, *reclaim.Domain) {
	return func(s *reclaimtest.Sim, d *reclaim.Domain) {
		nodes := reclaim.NewArena[int](d, reclaim.WithStrictGuards())
		var links [2]reclaim.ConcurrentPtr[int]
		var taken reclaim.Word
		for i := range links {
			h := d.Handle()
			links[i].Store(nodes.New(h))
			s.Go(func() {
				defer h.Release()
				p := links[take(&taken)].Load()
				*get(p)++
				nodes.Retire(h, p)
			})
		}
	}
}

func TestOwnerNeedsNoGuardButIsHeldToItsWord(t *testing.T) {
	atomically := func(w *reclaim.Word) uint64 { return w.Add(1) - 1 }
	racily := func(w *reclaim.Word) uint64 {
		i := w.Load()
		w.Store(i + 1)
		return i
	}
	get, getOwned := reclaim.MarkedPtr[int].Get, reclaim.MarkedPtr[int].GetOwned
	for name, c := range map[string]struct {
		right, unsaid, untrue func(*reclaimtest.Sim, *reclaim.Domain)
	}{
		"writer": {oneWriter(getOwned, 1), oneWriter(get, 1), oneWriter(getOwned, 2)},
		"index":  {winnerOfAnIndex(getOwned, atomically), winnerOfAnIndex(get, atomically), winnerOfAnIndex(getOwned, racily)},
	} {
		config := reclaimtest.Config{Preemptions: 1}
		_, err := eager.Explore(config, c.right)
		require.NoError(t, err, name)
		require.Regexp(t, "no guard holds.*GetOwned", mustFail(t, config, c.unsaid).Cause, name)
		require.Contains(t, mustFail(t, config, c.untrue).Cause, "use after free", name)
	}
}
