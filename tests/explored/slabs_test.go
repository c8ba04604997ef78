//go:build reclaimsim

package explored

import (
	"reflect"
	"slices"
	"testing"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/hazard"
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/memory/pages"
	"github.com/reclaim/reclaim/internal/memory/slab"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/tests/testkit/simtest"
)

// A watchedPool fails the run if a slot has two users, or loses what its user wrote.
type watchedPool struct {
	*slab.Pool
	sim  *reclaimtest.Sim
	used []uintptr
}

func newWatchedPool(s *reclaimtest.Sim, stride int, budget *slab.Budget) *watchedPool {
	budget.Total = new(atomicx.Uint64)
	layout := slab.Layout{Node: reflect.TypeFor[byte](), Stride: uintptr(stride), Align: 8}
	return &watchedPool{&slab.Pool{Layout: layout, Budget: budget}, s, nil}
}

func (p *watchedPool) take(n int) []uintptr {
	slots := make([]uintptr, n)
	n, err := p.Take(slots)
	if err != nil {
		p.sim.Failf("%v", err)
	}
	for _, slot := range slots[:n] {
		if slices.Contains(p.used, slot) || !p.Contains(slot) {
			p.sim.Failf("a slot was handed out twice, or from a slab that is gone")
		}
		p.used, *slab.At[byte](slot) = append(p.used, slot), 1
	}
	return slots[:n]
}

func (p *watchedPool) put(slots []uintptr) {
	for _, slot := range slots {
		p.used = slices.DeleteFunc(p.used, func(other uintptr) bool { return other == slot })
		if *slab.At[byte](slot) != 1 {
			p.sim.Failf("the page of a slot in use was given back")
		}
	}
	p.Put(slots)
}

func (p *watchedPool) trim() { p.Trim(new(slab.Trimming)) }

// end runs the threads, and checks that all slots and bytes are accounted for.
func (p *watchedPool) end() {
	p.sim.Wait()
	if p.InUse() != len(p.used) || p.Budget.MaxSlots != 0 && len(p.used) > int(p.Budget.MaxSlots) {
		p.sim.Failf("%d slots are counted, %d are in use, and the limit is %d", p.InUse(), len(p.used), p.Budget.MaxSlots)
	}
	for _, slot := range p.used {
		if !p.Contains(slot) {
			p.sim.Failf("the slab of a slot in use is gone")
		}
	}
	for len(p.used) > 0 {
		p.put([]uintptr{p.used[0]})
	}
	if p.trim(); p.Budget.Bytes() != 0 || p.Budget.Total.Load() != 0 {
		p.sim.Failf("an empty pool counts %d bytes, and its domain %d", p.Budget.Bytes(), p.Budget.Total.Load())
	}
}

func TestPoolGrowsOnceForTwoTakers(t *testing.T) {
	for name, maxSlots := range map[string]int64{"unlimited": 0, "limited": 3} {
		t.Run(name, func(t *testing.T) {
			simtest.Run(t, reclaimtest.Config{MaxSteps: 5000}, twice, func(s *reclaimtest.Sim) {
				p := newWatchedPool(s, 64, &slab.Budget{MaxSlots: maxSlots})
				for range 2 {
					s.Go(func() {
						p.put(p.take(1))
						p.take(2)
					})
				}
				p.end()
			})
		})
	}
}

func TestEmptySlabGoesToATakerOrToTheSystem(t *testing.T) {
	for name, maxSlots := range map[string]int64{"unlimited": 0, "limited": 2} {
		t.Run(name, func(t *testing.T) {
			simtest.Run(t, reclaimtest.Config{MaxSteps: 5000}, twice, func(s *reclaimtest.Sim) {
				p := newWatchedPool(s, 256, &slab.Budget{MaxSlots: maxSlots, OneSize: maxSlots != 0})
				p.put(p.take(1))
				s.Go(p.trim)
				s.Go(func() {
					if len(p.take(1))+len(p.take(1)) != 2 {
						s.Failf("a slot within the limit was refused")
					}
				})
				p.end()
			})
		})
	}
}

// The third slab has two pages of two slots each.
func TestPageGoesToATakerOrToTheSystem(t *testing.T) {
	for name, coldFirst := range map[string]bool{"warm": false, "cold": true} {
		t.Run(name, func(t *testing.T) {
			simtest.Run(t, reclaimtest.Config{MaxSteps: 5000}, light, func(s *reclaimtest.Sim) {
				p := newWatchedPool(s, pages.Size/2, new(slab.Budget))
				p.OffHeap = pages.CanMap // so that slabs start at a page
				for range 4 {
					p.take(1)
				}
				last := p.take(4)
				if p.put(last[:2]); coldFirst {
					p.trim()
					s.Go(func() { p.take(1) })
				}
				s.Go(p.trim)
				s.Go(func() {
					p.put(last[2:3])
					p.take(1)
					p.take(1)
				})
				p.end()
			})
		})
	}
}

func TestArenasThatGrowAndCloseSideBySideAllGo(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{Reuse: true}, light, func(s *reclaimtest.Sim) {
		c := &rig{sim: s, domain: s.Domain(hazard.New())}
		shared := reclaim.NewFlexArena[int](c.domain, reclaim.WithSpareBytes(0))
		for _, size := range []int{8, 100} {
			own := reclaim.NewArena[int](c.domain)
			c.thread(func(h *reclaim.Handle) {
				shared.New(h, 0, size)
				own.New(h)
				own.Close()
			})
		}
		s.Wait()
		shared.Close()
		if c.drain(); c.domain.Stats().ReservedBytes != 0 || c.domain.Stats().Live != 0 {
			s.Failf("after Close and Drain: %+v", c.domain.Stats())
		}
	})
}
