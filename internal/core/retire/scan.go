package retire

import (
	"math"

	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/core/garbage"
	"github.com/reclaim/reclaim/internal/core/stall"
)

const (
	// collectQuota is how many shared nodes a scan within a collection looks at, at least.
	collectQuota = MaxKept
	minPile      = 1024
)

// Blame is a stall.Blame with the means to tell whether its guard is still there.
type Blame struct {
	stall.Blame
	// Guards is nil unless the scheme protects by era. The token is then an era.
	Guards interface{ Eras(yield func(uint64) bool) }
}

type scanning struct {
	suspects garbage.Batch // the nodes that a scan is to look at
	spared   garbage.Batch // those that it has found held
	// Guarded is for the caller of EndScanByAddress to fill.
	Guarded Addresses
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

// StartScan takes the kept list and up to quota shared nodes, and reports whether there are
// any. If so, EndScan must follow.
func (l *Local) StartScan(quota int) bool {
	if l.Thorough {
		quota = math.MaxInt
	} else if l.collecting {
		quota = max(quota, l.Shared.WorkLimit, collectQuota)
	}
	if l.Shared.aside.Load() != nil {
		l.reviewPiles()
	}
	if l.Kept() > 0 {
		s, before := l.Enter()
		s.endRun()
		s.pass(s.kept.MoveTo(&l.suspects, MaxKept))
		l.Leave(before)
	}
	l.Shared.list.Take(&l.suspects, quota)
	return l.suspects.Len() > 0
}

// EndScan shares the nodes that are held, and makes the others ready.
func (l *Local) EndScan(held func(alloc.Node, uint64) bool) {
	l.last = Blame{}
	for l.suspects.Len() > 0 {
		if l.suspects.MoveUntil(&l.ready, held); l.suspects.Len() > 0 {
			l.suspects.MoveTo(&l.spared, 1)
		}
	}
	if l.spared.Len() >= minPile && l.last.Guards != nil {
		l.setAside(held)
	}
	l.shareSpared()
}

// EndScanByAddress is EndScan for the nodes that are in Guarded, whose holders it blames.
func (l *Local) EndScanByAddress() {
	for l.suspects.Len() > 0 {
		_, nodes := l.suspects.View()
		l.suspects.MoveTo(&l.ready, l.Guarded.absent(nodes))
		if runs, rest := l.suspects.View(); len(rest) > 0 {
			token := uint64(rest[0]) ^ runs[0].Stamp<<40
			l.Blame(Blame{Blame: stall.Blame{Suspect: l.Guarded.find(rest[0]).holder, Token: token}})
			l.suspects.MoveTo(&l.spared, 1)
		}
	}
	l.shareSpared()
}

func (l *Local) shareSpared() {
	l.Shared.list.Add(&l.spared)
	l.suspects.Shrink(maxBuffer)
	l.spared.Shrink(maxBuffer)
}

// One era can hold back any number of nodes, and each scan would look at them all again.
// So a scan that finds many held sets them aside, in a pile for each era, and later scans
// only check that the era is still shown.
type pile struct {
	Blame
	nodes garbage.Batch
	next  *pile
}

func (s *Shared) putAside(p *pile) {
	for p.next = s.aside.Load(); !s.aside.CompareAndSwap(p.next, p); {
		p.next = s.aside.Load()
	}
}

// setAside leaves the spared nodes where they are that make no large pile.
func (l *Local) setAside(held func(alloc.Node, uint64) bool) {
	piles := map[Blame]*pile{}
	for ; l.spared.Len() > 0; l.spared.Drop(1) {
		runs, nodes := l.spared.View()
		l.last = Blame{}
		if held(runs[0].Node(nodes[0]), runs[0].Stamp); piles[l.last] == nil {
			piles[l.last] = &pile{Blame: l.last}
		}
		piles[l.last].nodes.Push(runs[0].Header, nodes[0])
	}
	for _, p := range piles {
		if p.Guards != nil && p.nodes.Len() >= minPile {
			l.Shared.putAside(p)
		} else {
			p.nodes.MoveTo(&l.spared, math.MaxInt)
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
			l.Shared.list.Add(&p.nodes)
		}
	}
}
