//go:build reclaimsim

package explored

import (
	"errors"
	"testing"
	"unsafe"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/hazard"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/tests/testkit/simtest"
)

// longRuns never scans by itself here. Of a member's retires the first calls the hook, the
// second opens a run, and the others take the fast path.
var longRuns = hazard.New(hazard.WithScanThreshold(64))

// A stock is a held handle that has free slots in its cache and nodes on its list.
type stock struct {
	*rig
	holder *reclaim.Handle
	live   []reclaim.MarkedPtr[node]
	full   *reclaim.Arena[node] // or nil
}

func newStock(s *reclaimtest.Sim, d *reclaim.Domain, opts ...reclaim.ArenaOption) *stock {
	return &stock{rig: newRig(s, d, append(opts, reclaim.WithSpareBytes(0))...), holder: d.Handle()}
}

func (k *stock) fill() {
	for range 5 { // the last of which refills the cache
		k.add()
	}
	k.retire()
	k.retire()
}

func (k *stock) add() { k.live = append(k.live, k.make(k.holder)) }

func (k *stock) oldest() reclaim.MarkedPtr[node] {
	p := k.live[0]
	k.live = k.live[1:]
	return p
}

func (k *stock) retire() { k.nodes.Retire(k.holder, k.oldest()) }

func (k *stock) retireSlowly() { k.nodes.RetireWeighted(k.holder, k.oldest(), 0) }

// work has two of each, so that the second finds what a visit has left of the first.
func (k *stock) work() {
	k.retire()
	k.add()
	k.retire()
	k.add()
}

// audit runs the threads. Then it checks the counts, and that no slot or node is there twice.
func (k *stock) audit() {
	k.sim.Wait()
	k.add()
	k.with(func(h *reclaim.Handle) {
		for range 3 {
			k.live = append(k.live, k.make(h))
		}
	})
	live, freed := int64(len(k.live)+1), int64(len(k.finalized))
	pending := int64(k.made) - live - freed
	if s := k.domain.Stats(); s.Live != live || s.Freed != freed || s.Pending != pending || s.PendingBytes != pending*int64(unsafe.Sizeof(node{})) {
		k.sim.Failf("%d nodes are live, %d pending and %d freed, but Stats has %+v", live, pending, freed, s)
	}
	for len(k.live) > 0 {
		k.retire() // the checked build refuses one that comes twice
	}
	k.nodes.New(k.holder) // stays, or a trim would take the memory that only Close is meant to
	k.holder.Release()
	k.end()
	if k.nodes.Close(); k.full != nil {
		k.full.Close()
	}
	k.mustHaveNoMemory() // which a wrong count of an arena's pending nodes would keep
}

// visits lists who may want a stock. Each sets up a holder, and adds the visitor's thread.
var visits = []struct {
	name  string
	start func(s *reclaimtest.Sim, on setting, frozen bool) *stock
}{
	{"Drain", func(s *reclaimtest.Sim, on setting, frozen bool) *stock {
		k := newStock(s, on.domain(s))
		k.fill()
		s.Go(func() {
			if frozen {
				k.sweepOnce() // since Drain waits for a holder that is working
			} else if k.drain(); !k.finalized[2] || !k.finalized[3] {
				s.Failf("Drain has not reached the nodes that a held handle keeps")
			}
		})
		return k
	}},
	{"budget", func(s *reclaimtest.Sim, on setting, _ bool) *stock {
		k := newStock(s, on.domain(s, reclaim.WithByteBudget(6*int64(unsafe.Sizeof(node{})))))
		k.fill()
		h := k.domain.Handle()
		third := k.make(h)
		s.Go(func() {
			k.nodes.Retire(h, third)
			h.Release()
		})
		return k
	}},
	// The holder keeps the only node of another arena.
	{"full", func(s *reclaimtest.Sim, on setting, frozen bool) *stock {
		k := newStock(s, on.domain(s))
		k.full = reclaim.NewArena[node](k.domain, reclaim.WithMaxNodes(1), reclaim.WithFinalizer(k.finalize))
		use := func(h *reclaim.Handle) {
			p, err := k.full.TryNew(h)
			if err == nil {
				k.full.Retire(h, k.number(p))
			} else if !frozen || !errors.Is(err, reclaim.ErrLimit) {
				s.Failf("an arena that has only garbage: %v", err)
			}
		}
		use(k.holder)
		k.fill()
		k.thread(use)
		return k
	}},
	{"Charge", func(s *reclaimtest.Sim, on setting, _ bool) *stock {
		const limit = 1 << 20
		k := newStock(s, on.domain(s), reclaim.WithMaxBytes(limit))
		k.fill()
		s.Go(func() {
			if k.nodes.Charge(limit) == nil {
				s.Failf("the whole limit was charged beside live nodes")
			}
		})
		return k
	}},
}

func onVisits(t *testing.T, config reclaimtest.Config, bounds simtest.Bounds) {
	for _, visit := range visits {
		t.Run(visit.name, func(t *testing.T) {
			onBothFences(t, longRuns, config, bounds, func(s *reclaimtest.Sim, on setting) {
				k := visit.start(s, on, config.Freeze)
				s.Go(k.work)
				k.audit()
			})
		})
	}
}

func TestVisitLosesAndDoublesNothing(t *testing.T) {
	onVisits(t, reclaimtest.Config{Reuse: true}, heavy)
}

// A holder that meets a frozen visitor leaves its stock to it, and starts a new one.
func TestFrozenVisitorBlocksNoNewOrRetire(t *testing.T) {
	onVisits(t, reclaimtest.Config{Reuse: true, Freeze: true}, simtest.Bounds{Short: 0, Default: 0, Deep: 1})
}

// With one call against one visit, the search can afford to stop both in the middle.
func TestHolderAndVisitorNeverShareAStock(t *testing.T) {
	for name, call := range map[string]func(*stock){"New": (*stock).add, "Retire": (*stock).retire, "slowly": (*stock).retireSlowly} {
		t.Run(name, func(t *testing.T) {
			onBothFences(t, longRuns, reclaimtest.Config{Reuse: true}, light, func(s *reclaimtest.Sim, on setting) {
				k := newStock(s, on.domain(s))
				k.fill()
				s.Go(func() { call(k) })
				s.Go(k.sweepOnce)
				k.audit()
			})
		})
	}
}
