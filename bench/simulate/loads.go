//go:build reclaimsim

package main

import (
	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bench/internal/schemes"
	"github.com/reclaim/reclaim/bench/internal/simulation"
	"github.com/reclaim/reclaim/internal/base/sim"
	"github.com/reclaim/reclaim/reclaimtest"
)

type node [simulation.LineBytes]byte

// A link has a cache line to itself.
type link struct {
	_ node
	reclaim.ConcurrentPtr[node]
	_ node
}

// guarded is a load on a scheme. Nobody changes the shared node, and each thread's own link is
// its alone, so all transfers are the library's.
type guarded struct {
	simulation.Load
	sim    *reclaimtest.Sim
	domain *reclaim.Domain
	nodes  *reclaim.Arena[node]
	shared link
	own    []link
}

func (t trial) countScheme(load simulation.Load, scheme schemes.Named) (simulation.Traffic, error) {
	return t.count(simulation.Traffic{Load: load, Scheme: scheme.Name}, func(s *reclaimtest.Sim) workload {
		var options []reclaim.ArenaOption
		if load.Way == simulation.BySnapshot {
			options = append(options, reclaim.WithSnapshots())
		}
		d := s.Domain(scheme.Default, reclaim.WithPortableFences())
		w := &guarded{Load: load, sim: s, domain: d, nodes: reclaim.NewArena[node](d, options...), own: make([]link, t.threads)}
		h := d.Handle()
		defer h.Release()
		w.shared.Store(w.nodes.New(h))
		return w
	})
}

func (w *guarded) batch(thread int) {
	if w.Way == simulation.InRegions {
		h := w.domain.Handle()
		defer h.Release()
		defer h.Enter().Leave()
		for range simulation.RegionSpan {
			g := w.nodes.Guard(h)
			w.read(g)
			w.replace(h, thread)
			g.Release()
			w.sim.Yield()
		}
		return
	}
	for range simulation.RegionSpan {
		if w.Way == simulation.BySnapshot {
			w.snapshot(thread)
		} else {
			g, h := w.nodes.BorrowGuard()
			w.read(g)
			w.replace(h, thread)
			g.ReleaseHandle()
		}
		w.sim.Yield()
	}
}

// read yields while it holds the node, so that the calls of all threads overlap.
func (w *guarded) read(g reclaim.GuardPtr[node]) {
	g.Acquire(&w.shared.ConcurrentPtr)
	sim.Touch(g.Get(), false)
	w.sim.Yield()
}

func (w *guarded) snapshot(thread int) {
	var copied node
	w.nodes.Snapshot(&w.shared.ConcurrentPtr, &copied)
	if w.sim.Yield(); w.Retires {
		g, h := w.nodes.BorrowGuard() // as a Map's writer does
		w.replace(h, thread)
		g.ReleaseHandle()
	}
}

func (w *guarded) replace(h *reclaim.Handle, thread int) {
	if !w.Retires {
		return
	}
	fresh := w.nodes.New(h)
	sim.Touch(fresh.Get(), true)
	if old := w.own[thread].Swap(fresh); !old.IsNil() {
		w.nodes.Retire(h, old)
	}
}

func (w *guarded) freed() int64 { return w.domain.Stats().Freed }

func (w *guarded) end() {
	h := w.domain.Handle()
	defer h.Release()
	w.nodes.Retire(h, w.shared.Load())
	for i := range w.own {
		if last := w.own[i].Load(); !last.IsNil() {
			w.nodes.Retire(h, last)
		}
	}
}

// locked reads under a sync.RWMutex that no writer wants. RLock and RUnlock are then one atomic
// addition each, to the count of readers. The explorer cannot see into package sync, so a Word stands in.
type locked struct {
	sim     *reclaimtest.Sim
	readers reclaim.Word
}

func (t trial) countLock() (simulation.Traffic, error) {
	load := simulation.Load{Way: simulation.UnderLock}
	return t.count(simulation.Traffic{Load: load}, func(s *reclaimtest.Sim) workload { return &locked{sim: s} })
}

func (w *locked) batch(int) {
	for range simulation.RegionSpan {
		w.readers.Add(1)
		w.sim.Yield()
		w.readers.Add(^uint64(0))
		w.sim.Yield()
	}
}

func (*locked) freed() int64 { return 0 }

func (*locked) end() {}
