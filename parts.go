package reclaim

import (
	"context"
	"time"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/core/roster"
	"github.com/reclaim/reclaim/internal/core/tally"
	"github.com/reclaim/reclaim/internal/memory/slab"
)

// parts is a Domain as its internal packages see it: a roster.Members, an alloc.Users and
// a maintain.Domain. Its methods lead from one of them to the others.
type parts Domain

func (p *parts) Join() *roster.Entry { return &(*Domain)(p).newMember().entry }

func (p *parts) Drop(e *roster.Entry) {
	m := memberOf(e)
	m.retired.Orphan()
	m.caches.Empty(nil)
	p.book.Depart(&m.retired.Counts)
	p.records.Sub(uint64(m.guards.Size))
	fire(m.hooks.Drop)
}

func (p *parts) Crowded() { p.keeper.Wake() }

func (p *parts) Wake() { p.keeper.Wake() }

func (p *parts) CachesOf(e *roster.Entry) *alloc.Caches { return &memberOf(e).caches }

func (p *parts) Abandon(nodes int64) { p.book.Abandon(nodes) }

func (p *parts) Guarded(a *alloc.Arena) bool {
	if p.plan.Counted && !p.settled() {
		return true
	}
	for e := range p.roster.All {
		if memberOf(e).guards.GuardsOn(a) {
			return true
		}
	}
	return false
}

// Settle keeps a free slot's header from being zeroed under a count. A guard can have one
// there for any time, since a removed node's link may lead to a free slot.
//
// A probe that starts after the fence sees doomed, and does not count itself in. An earlier
// one is waited for, and then shows its node. It stops showing that only within another
// probe, in which it counts itself out.
func (p *parts) Settle(doomed slab.Doomed, discard func()) {
	p.doomed.Store(&doomed)
	defer p.doomed.Store(nil)
	if !p.settled() {
		return
	}
	for e := range p.roster.All {
		for address := range memberOf(e).guards.Addresses {
			if doomed(address) {
				return
			}
		}
	}
	if p.awaitProbes() {
		discard()
	}
}

// settled reports whether the probes that began before the call have ended.
func (p *parts) settled() bool {
	if p.heavyFence {
		atomicx.HeavyFence()
	}
	return p.awaitProbes()
}

func (p *parts) awaitProbes() bool {
	for e := range p.roster.All {
		for w := (atomicx.Waiter{}); memberOf(e).guards.Probing(); w.Wait() {
			if w.Rounds() == roundsForReaders {
				return false
			}
		}
	}
	return true
}

func (p *parts) Outlived(b *tally.Barrier) bool {
	return b.Left(&p.book, p.sum()) == 0 && p.retired.Collectors.Load() == 0
}

// sum is Totals for one who holds the domain's lock.
func (p *parts) sum() tally.Totals {
	return p.book.Sum(&p.roster, func(e *roster.Entry) *tally.Counts { return &memberOf(e).retired.Counts })
}

func (p *parts) Totals() tally.Totals {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.sum()
}

func (p *parts) Held() int {
	held, _ := p.roster.Count()
	return held
}

func (p *parts) MayGiveBack() bool { return p.arenas.Requested() }

func (p *parts) GiveBack(patient bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.roster.Tidy()
	p.arenas.GiveBack(patient)
}

func (p *parts) Seal() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	sealed := p.roster.Seal(func() bool { return p.sum().Pending() <= 0 })
	if sealed {
		p.arenas.Close()
	}
	return sealed
}

// Sweep works with a handle of its own.
func (p *parts) Sweep(ctx context.Context) (more bool) {
	const rounds = 64
	p.retired.Collectors.Add(1)
	defer p.retired.Collectors.Sub(1)
	h := (*Domain)(p).borrow(false)
	if h == nil {
		return false // Close has freed all
	}
	defer h.Release()
	if checked {
		defer h.enter().leave()
	}
	m, l := h.member(), &h.member().retired
	l.Thorough, m.slowRelease = true, true

	m.gather()
	began := time.Now()
	m.collect()
	p.keeper.Stalls.Note(l.Blamed, began)
	for range rounds {
		if l.TakeBacklog(); !l.HasReady() {
			return false
		}
		retired := l.Counts.RetiredInAll()
		if l.Finish(); ctx.Err() != nil {
			break
		}
		if l.Counts.RetiredInAll() != retired {
			m.collect()
		}
	}
	l.Finish()
	return true
}
