//go:build reclaimsim

package explored

import (
	"testing"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/reclaimtest"
)

// A version is whole if its halves are equal and not 0.
type version struct{ first, second int }

type versions struct {
	*rig
	arena *reclaim.Arena[version]
	link  reclaim.ConcurrentPtr[version]
}

func newVersions(s *reclaimtest.Sim, on setting, opts ...reclaim.ArenaOption) *versions {
	v := &versions{rig: &rig{sim: s, domain: on.domain(s)}}
	v.arena = reclaim.NewArena[version](v.domain, append(opts, reclaim.WithSnapshots(), reclaim.WithSpareBytes(0))...)
	v.with(func(h *reclaim.Handle) { v.publish(h, 1) })
	return v
}

func (v *versions) publish(h *reclaim.Handle, number int) {
	p := v.arena.New(h)
	n := p.Get()
	n.first = number
	v.sim.Yield() // as good as one more preemption
	n.second = number
	v.arena.Retire(h, v.link.Swap(p))
}

func (v *versions) read() {
	var got version
	if p := v.arena.Snapshot(&v.link, &got); p.IsNil() != (got == version{}) || got.first != got.second || got.first > 3 || got.first < 0 {
		v.sim.Failf("a snapshot returned %v", got)
	}
}

func (v *versions) unlink(h *reclaim.Handle) {
	v.arena.Retire(h, v.link.Swap(reclaim.MarkedPtr[version]{}))
}

// The slot of the first version comes back to the link as the third.
func TestSnapshotIsWholeThoughItsSlotIsReused(t *testing.T) {
	for name, opts := range map[string][]reclaim.ArenaOption{
		"plain":     nil,
		"finalized": {reclaim.WithFinalizer(func(_ *reclaim.Handle, n *version) { n.first = -1; atomicx.Pause() })},
	} {
		t.Run(name, func(t *testing.T) {
			onEveryScheme(t, reclaimtest.Config{Reuse: true}, light, func(s *reclaimtest.Sim, on setting) {
				v := newVersions(s, on, opts...)
				s.Go(v.read)
				v.thread(func(h *reclaim.Handle) {
					v.publish(h, 2)
					v.publish(h, 3)
				})
				s.Wait()
				v.with(v.unlink)
			})
		})
	}
}

func TestSnapshotShowsNothingOfASlabThatIsGivenBack(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{}, heavy, func(s *reclaimtest.Sim, on setting) {
		v := newVersions(s, on)
		s.Go(v.read)
		s.Go(func() {
			v.with(v.unlink)
			v.sweepOnce()
		})
	})
}

func TestFrozenSnapshotHoldsNothingBack(t *testing.T) {
	onBothFences(t, longRuns, reclaimtest.Config{Freeze: true}, heavy, func(s *reclaimtest.Sim, on setting) {
		v := newVersions(s, on)
		p := v.link.Load()
		s.Go(func() { v.arena.SnapshotIfCheap(&v.link, p, new(version)) })
		s.Go(func() {
			v.with(v.unlink)
			v.arena.Close()
			v.mustHaveNoMemory()
		})
	})
}

// The release of a closed arena clears the nodes that have pointers, though links lead to them.
func TestSnapshotBesideCloseIsWholeOrRefused(t *testing.T) {
	onBothFences(t, longRuns, reclaimtest.Config{}, heavy, func(s *reclaimtest.Sim, on setting) {
		c := &rig{sim: s, domain: on.domain(s)}
		texts := reclaim.NewArena[string](c.domain, reclaim.WithSnapshots())
		var link reclaim.ConcurrentPtr[string]
		c.with(func(h *reclaim.Handle) { link.Store(texts.New(h)) })
		*link.Load().Get() = "whole"
		c.closeDuring(texts.Close, func() {
			var got string
			if texts.Snapshot(&link, &got); got != "whole" {
				s.Failf("a snapshot returned %q", got)
			}
		})
		c.mustHaveNoMemory()
	})
}
