//go:build reclaimsim

package explored

import (
	"bytes"
	"testing"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/memory/pages"
	"github.com/reclaim/reclaim/internal/memory/slab"
	"github.com/reclaim/reclaim/lfrc"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/tests/testkit/simtest"
)

// One thread at the limit empties the cache that the other is taking from.
func TestCachedSlotGoesToOneThread(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{Reuse: true}, heavy, func(s *reclaimtest.Sim, on setting) {
		d := on.domain(s)
		nodes, owner, other := reclaim.NewArena[int](d, reclaim.WithMaxBytes(1<<20)), d.Handle(), d.Handle()
		made := []reclaim.MarkedPtr[int]{nodes.New(owner), nodes.New(owner)} // which leaves one in the cache
		s.Go(func() {
			p := nodes.New(owner)
			made = append(made, p)
		})
		s.Go(func() {
			if nodes.Charge(1<<20) == nil {
				s.Failf("the whole limit was charged beside live nodes")
			}
			for range 3 {
				p := nodes.New(other)
				made = append(made, p)
			}
		})
		s.Wait()
		other.Release()
		for _, p := range made {
			nodes.Free(owner, p) // the checked build refuses one that comes twice
		}
		owner.Release()
	})
}

// The second size has room only in the pages of the first, which a reader may still reach.
func TestPagesMoveBetweenSizesUnderAReader(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{Reuse: true}, heavy, movePages)
}

// A reader may count itself in on a slot that is free by then, and must find its count
// there when it leaves.
func TestLateCountKeepsItsPage(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{Reuse: true, MaxSteps: 20_000}, light, func(s *reclaimtest.Sim) {
		movePages(s, setting{scheme: lfrc.New()})
	})
}

// The link of a removed node leads to a free slot, whose page is wanted. The count that a
// guard leaves there must not spoil that of the slot's next node.
func TestStaleLinkLeavesTheCountRight(t *testing.T) {
	onBothFences(t, lfrc.New(), reclaimtest.Config{Reuse: true}, simtest.Bounds{Short: 2, Default: 2, Deep: 3}, func(s *reclaimtest.Sim, on setting) {
		d, limit := on.domain(s), int64(pages.Size)
		nodes := reclaim.NewFlexArena[int](d, reclaim.WithOffHeap(), reclaim.WithMaxBytes(limit))
		h, size := d.Handle(), pages.Size*3/4
		var stale reclaim.ConcurrentPtr[int]
		stale.Init(nodes.New(h, 0, size))
		slot := stale.Load().Get()
		nodes.Retire(h, stale.Load())
		g := nodes.Guard(h)
		s.Go(func() {
			g.Acquire(&stale)
			s.Yield() // as good as one more preemption
			g.Reset()
		})
		s.Go(func() { _ = nodes.Charge(limit + 1) }) // which fails, having freed all pages that it can
		s.Wait()
		if count := *slab.At[uint64](slab.Address(slot) - 8*(alloc.SchemeWord+1)); count != 0 {
			s.Failf("a free slot is left with the count %#x", count)
		}
		if err := nodes.Charge(limit); err != nil {
			s.Failf("the free page is stranded: %v", err)
		}
		g.ReleaseHandle()
	})
}

func movePages(s *reclaimtest.Sim, on setting) {
	d := on.domain(s)
	nodes := reclaim.NewFlexArena[int](d, reclaim.WithOffHeap(), reclaim.WithMaxBytes(int64(2*pages.Size)))
	var root reclaim.ConcurrentPtr[int]
	replace := func(h *reclaim.Handle, size int) {
		p, err := nodes.TryNew(h, 0, size)
		if err == nil {
			copy(nodes.Bytes(p), "word")
		}
		nodes.Retire(h, root.Swap(p))
	}
	h := d.Handle()
	replace(h, 8)
	s.Go(func() {
		g, _ := nodes.BorrowGuard()
		if p := g.Acquire(&root); !p.IsNil() && !bytes.HasPrefix(nodes.Bytes(p), []byte("word")) {
			s.Failf("a guarded node has lost its bytes")
		}
		g.ReleaseHandle()
	})
	s.Go(func() {
		replace(h, 100)
		s.Yield() // as good as one more preemption
		replace(h, 200)
		replace(h, 8)
	})
	s.Wait()
	nodes.Retire(h, root.Load())
	h.Release()
}
