package retire

import (
	"math"

	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/core/garbage"
	"github.com/reclaim/reclaim/internal/core/stall"
)

const (
	// collectQuota is how many shared nodes a scan within a collection looks at, at least.
	collectQuota = garbage.MaxRing
	minPile      = 1024
)

// Blame is a stall.Blame with the means to tell whether its guard is still there.
type Blame struct {
	stall.Blame
	// Guards is nil unless the scheme protects by era. The token is then an era.
	Guards interface{ Eras(yield func(uint64) bool) }
}

type blaming struct {
	// Blamed is the blame of the last collection.
	Blamed     []stall.Blame
	collecting bool
	last       Blame
}

// Blame notes who holds back the node that the scheme is looking at.
func (l *Local) Blame(b Blame) {
	l.last = b
	if n := len(l.Blamed); l.collecting && (n == 0 || l.Blamed[n-1] != b.Blame) {
		l.Blamed = append(l.Blamed, b.Blame)
	}
}

// Collect calls the scheme's Collect hook, and lost if that does not return.
func (l *Local) Collect(hook, lost func()) {
	clear(l.Blamed)
	l.Blamed, l.collecting = l.Blamed[:0], true
	l.Shared.Collectors.Add(1)
	defer func() {
		if l.collecting {
			lost()
		}
	}()
	hook()
	l.Shared.Collectors.Sub(1)
	l.collecting = false
}

// StartScan takes the kept list and up to quota shared nodes. It reports where they start
// in the ready list, and whether there are any. If so, EndScan must follow.
func (l *Local) StartScan(quota int) (start int, found bool) {
	if l.Thorough {
		quota = math.MaxInt
	} else if l.collecting {
		quota = max(quota, l.Shared.WorkLimit, collectQuota)
	}
	if l.Shared.aside.Load() != nil {
		l.reviewPiles()
	}
	start = len(l.ready)
	l.ready = l.Shared.list.Take(l.kept.TakeAll(l.ready), quota)
	return start, len(l.ready) > start
}

// EndScan shares the nodes that are held, and leaves the others ready.
func (l *Local) EndScan(start int, held func(alloc.Node, uint64) bool) {
	free, ready := start, l.ready
	l.scratch, l.last = l.scratch[:0], Blame{}
	for i := start; i < len(ready); i++ {
		if e := &ready[i]; held(e.Node, e.Stamp) {
			l.scratch = append(l.scratch, *e)
		} else if free++; free <= i {
			ready[free-1] = *e
		}
	}
	if len(l.scratch) >= minPile && l.last.Guards != nil {
		l.setAside(held)
	}
	l.Shared.list.Add(l.scratch)
	l.ready, l.scratch = ready[:free], reuse(l.scratch)
}

// One era can hold back any number of nodes, and each scan would look at them all again.
// So a scan that finds many held sets them aside, in a pile for each era, and later scans
// only check that the era is still shown.
type pile struct {
	Blame
	entries []entry
	next    *pile
}

func (s *Shared) putAside(p *pile) {
	for p.next = s.aside.Load(); !s.aside.CompareAndSwap(p.next, p); {
		p.next = s.aside.Load()
	}
}

// setAside leaves the held entries in l.scratch that make no large pile.
func (l *Local) setAside(held func(alloc.Node, uint64) bool) {
	byBlame := map[Blame][]entry{}
	for _, e := range l.scratch {
		l.last = Blame{}
		held(e.Node, e.Stamp)
		byBlame[l.last] = append(byBlame[l.last], e)
	}
	l.scratch = l.scratch[:0]
	for b, entries := range byBlame {
		if b.Guards != nil && len(entries) >= minPile {
			l.Shared.putAside(&pile{Blame: b, entries: entries})
		} else {
			l.scratch = append(l.scratch, entries...)
		}
	}
}

// reviewPiles shares the piles whose era is no longer shown. It needs no fence, since
// those are then scanned as usual.
func (l *Local) reviewPiles() {
	for next := l.Shared.aside.Swap(nil); next != nil; {
		p, shown := next, false
		for era := range p.Guards.Eras {
			shown = shown || era == p.Token
		}
		if next = p.next; shown {
			l.Blame(p.Blame)
			l.Shared.putAside(p)
		} else {
			l.Shared.list.Add(p.entries)
		}
	}
}
