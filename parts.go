package reclaim

import (
	"context"
	"time"

	"github.com/reclaim/reclaim/internal/core/tally"
)

// parts is a Domain as package maintain sees it. Its methods lead from one of the internal
// packages to the others.
type parts Domain

func (p *parts) Totals() tally.Totals {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.roster.Sum()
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
	sealed := p.roster.Seal(func() bool { return p.keeper.KeptOpen.Load() == 0 && p.roster.Sum().Pending() <= 0 })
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
	h := (*Domain)(p).ownHandle()
	if h == nil {
		return false // Close has freed all
	}
	defer h.Release()
	if checked {
		defer h.enter().leave()
	}
	m, l := h.member(), &h.core().Retired
	l.Thorough = true
	m.core.NoteUnusual()

	m.gather()
	began := time.Now()
	m.collect()
	p.keeper.Stalls.Note(l.Blamed, began)
	for range rounds {
		if l.TakeBacklog(); !l.HasReady() {
			return false
		}
		retired := l.Shown().Counts().Retired()
		if l.Finish(); ctx.Err() != nil {
			break
		}
		if l.Shown().Counts().Retired() != retired {
			m.collect()
		}
	}
	l.Finish()
	return true
}
