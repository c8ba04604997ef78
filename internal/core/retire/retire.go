// Package retire holds nodes from their retire until their slots are free again.
//
// A retired node is on the list that its member keeps, on the list that all members
// share, or set aside. When the scheme has found it safe, it is on a member's ready list,
// and failing that in the backlog. The scheme decides when a node moves on; this package
// has the moves. Nobody else can reach a ready list, so it is empty between calls into
// the library.
package retire

import (
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/inline"
	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/core/garbage"
	"github.com/reclaim/reclaim/internal/core/handshake"
	"github.com/reclaim/reclaim/internal/core/tally"
)

const (
	// minOrphans is how many nodes of dropped members are worth a collection.
	minOrphans = 256
	// heavyBytes is how much a member retires in heavy nodes between two collections.
	heavyBytes = 1 << 20
)

// Shared is what the members of a domain have in common.
type Shared struct {
	// Read for every run, and seldom written.
	Book      *tally.Book
	WorkLimit int
	orphans   atomicx.Uint64 // see CollectionDue
	backlog   garbage.List   // safe to free, and left to whoever has time
	_         atomicx.Pad

	list garbage.List
	_    atomicx.Pad

	// Collectors counts the sweeps and Collect hooks in progress.
	Collectors atomicx.Uint64
	round      atomicx.Uint64 // see NextRound
	aside      atomicx.Pointer[pile]
	spare      garbage.Spare
}

// Init prepares empty lists.
func (s *Shared) Init() {
	s.list.Init(&s.spare)
	s.backlog.Init(&s.spare)
}

// HasBacklog reports whether there are nodes that are safe to free, and that the member
// who found them left to others.
func (s *Shared) HasBacklog() bool { return !s.backlog.Empty() }

// Local is one member's part. Only its holder uses it, but for the functions of visit.go.
type Local struct {
	stock  *Stock
	shown  atomicx.Pointer[Stock] // the same, for others
	words  *handshake.Words
	Shared *Shared

	ready garbage.Batch
	// covering is false if the last KeepNext covered nothing.
	covering bool
	heavy    uint64 // weight retired in heavy nodes since the last collection
	// SkipFinalizers leaves the nodes that have one to the backlog.
	SkipFinalizers bool
	// Thorough is for Drain and the timer: a scan takes all there is.
	Thorough bool
	finalizing
	scanning
}

// Init prepares the part of the member that has the given words and number.
func (l *Local) Init(shared *Shared, words *handshake.Words, number int) {
	l.Shared, l.words, l.stripe = shared, words, number%len(batchesUnderWay)
	l.newStock()
}

// Admit counts a node as pending. The caller has entered the stock, and wakes the timer next.
func (l *Local) Admit(class *alloc.Class, address uintptr, weight uint64) alloc.Node {
	generation := l.Shared.Book.Generation()
	if l.words.Own()&handshake.Finalizing != 0 {
		generation = l.generation // what a finalizer retires, Drain waits for too
	}
	s, tag := l.stock, tally.TagOf(weight, generation)
	s.endRun()
	s.Caches.CountPending(class, 1)
	s.pass(1)
	s.counts.Add(tag, l.words.Fenced)
	if l.Shared.Book.Budget.Spend(weight); weight > alloc.LightNode {
		l.heavy += weight
	}
	return class.Retired(address, tag)
}

// FreeAtOnce frees a node that is safe already, if nothing is to be done but to put its slot
// in a cache. It reports whether it did. The caller has entered the stock.
func (l *Local) FreeAtOnce(a *alloc.Arena, address uintptr) bool {
	s := l.stock
	if !a.Fixed.Plain {
		if !a.Fixed.Simple || a.Finalize != nil {
			return false
		}
		a.BeforeFreeing()
	}
	if !s.Caches.Fixed(&a.Fixed).Push(&a.Fixed, address) {
		return false
	}
	s.counts.AddAtOnce()
	return true
}

// KeepIfCovered keeps a node from Admit if KeepNext covers it, and reports whether it did.
func (l *Local) KeepIfCovered(n alloc.Node) (kept bool) {
	inline.Part(func() {
		if s := l.stock; s.keepNext > 0 {
			s.keepNext--
			s.kept.Push(garbage.HeaderOf(n, s.run.clock.Load()), n.Address())
			s.pass(-1)
			kept = true
		}
	})
	return
}

// BeginRun opens a run for the retires that KeepNext still covers, if they need nothing else.
// The caller has entered the stock, and has just kept the leader, whose class and generation
// the run takes.
// It returns how many nodes the run has room for, up to most.
func (l *Local) BeginRun(leader alloc.Node, most int) (room int) {
	s := l.stock
	if most = min(most, s.keepNext); most <= 0 || l.MayOweHelp() {
		return 0
	}
	s.beginRun(leader.Class(), tally.TagOf(leader.Class().Size, leader.Tag().Generation()), most)
	return len(s.run.room)
}

// KeepNext is reclaim.Member.KeepNext.
func (l *Local) KeepNext(count int, clock *atomicx.Uint64) int {
	if count <= 0 && !l.covering {
		return 0
	}
	if l.Shared.Book.Budget.Limit != 0 || l.Shared.HasBacklog() {
		count = 0 // each retire must help the domain
	}
	l.covering = count > 0
	s, before := l.Enter()
	s.endRun()
	count = max(0, min(count, MaxKept-s.kept.Len()))
	s.keepNext, s.run.clock = count, clock
	l.Leave(before)
	return count
}

// Keep appends a node to the kept list, which it shares first if that is full.
func (l *Local) Keep(n alloc.Node, stamp uint64) {
	s, before := l.Enter()
	s.endRun()
	if s.keepNext = 0; s.kept.Len() == MaxKept {
		s.share(l.Shared)
	}
	s.kept.Push(garbage.HeaderOf(n, stamp), n.Address())
	s.pass(-1)
	l.Leave(before)
}

// Kept returns the length of the kept list.
func (l *Local) Kept() int { return l.stock.Kept() }

// Share moves the kept list to the shared one.
func (l *Local) Share() {
	s, before := l.Enter()
	s.share(l.Shared)
	l.Leave(before)
}

// HasShared reports whether the shared list holds any node just now.
func (l *Local) HasShared() bool { return !l.Shared.list.Empty() }

// FreeKept makes the kept nodes ready whose stamp is at most limit.
func (l *Local) FreeKept(limit uint64) {
	if l.Kept() == 0 {
		return
	}
	s, before := l.Enter()
	s.endRun()
	s.pass(s.kept.MoveUpTo(&l.ready, limit))
	s.kept.Compact()
	l.Leave(before)
}

// FreeShared does the same for the shared list.
func (l *Local) FreeShared(limit uint64) {
	l.Shared.list.TakeUpTo(&l.ready, limit, l.Shared.WorkLimit, &l.Shared.backlog)
}

// Free makes one node ready.
func (l *Local) Free(n alloc.Node) { l.ready.Push(garbage.HeaderOf(n, 0), n.Address()) }

// TakeBacklog makes as much of the backlog ready as one call may free.
func (l *Local) TakeBacklog() {
	if room := l.Shared.WorkLimit - l.ready.Len(); room > 0 && !l.SkipFinalizers && l.words.Own()&handshake.Finalizing == 0 {
		l.Shared.backlog.Take(&l.ready, room)
	}
}

// MayOweHelp reports whether a retire must go on to CollectionDue and TakeBacklog.
func (l *Local) MayOweHelp() bool {
	s := l.Shared
	return s.Book.Budget.Limit != 0 || s.HasBacklog() || s.orphans.Load() >= minOrphans || l.heavy >= heavyBytes
}

// CollectionDue reports whether the caller should collect, though no budget asks for it.
//
// A scheme paces itself by counts of nodes in each member. Those know nothing of weight.
// And they go with a dropped member: if burst followed burst, none might live long enough
// to start a scan or end an epoch.
func (l *Local) CollectionDue() bool {
	if l.heavy >= heavyBytes {
		if l.heavy = 0; l.Kept() > 0 || l.HasShared() {
			return true
		}
	}
	n := l.Shared.orphans.Load()
	return n >= minOrphans && l.Shared.orphans.CompareAndSwap(n, n-min(n, collectQuota))
}
