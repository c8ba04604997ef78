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
	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/core/garbage"
	"github.com/reclaim/reclaim/internal/core/roster"
	"github.com/reclaim/reclaim/internal/core/tally"
	"github.com/reclaim/reclaim/internal/memory/ledger"
)

const (
	// minOrphans is how many nodes of dropped members are worth a collection.
	minOrphans = 256
	// heavyBytes is how much a member retires in heavy nodes between two collections.
	heavyBytes = 1 << 20
)

type entry = garbage.Entry[alloc.Node]

// Shared is what the members of a domain have in common.
type Shared struct {
	// Read on every retire, and seldom written.
	Book       *tally.Book
	WorkLimit  int
	HeavyFence bool
	orphans    atomicx.Uint64           // see orphansDue
	backlog    garbage.List[alloc.Node] // safe to free, and left to whoever has time
	_          atomicx.Pad

	list garbage.List[alloc.Node]
	_    atomicx.Pad

	// Collectors counts the sweeps and Collect hooks in progress.
	Collectors atomicx.Uint64
	aside      atomicx.Pointer[pile]
	spare      garbage.Spare[alloc.Node]
}

// Init prepares empty lists.
func (s *Shared) Init() {
	s.list.Init(&s.spare)
	s.backlog.Init(&s.spare)
}

// HasBacklog reports whether there are nodes that are safe to free, and that the member
// who found them left to others.
func (s *Shared) HasBacklog() bool { return !s.backlog.Empty() }

// Local is one member's part. Only its holder uses it, but for StealFrom.
type Local struct {
	Shared *Shared
	Caches *alloc.Caches
	Entry  *roster.Entry
	Counts tally.Counts

	// keepNext counts the retires that may skip the Retire hook, and are stamped from
	// keepClock. The kept list has room for them, and the domain needs no help.
	keepNext  int
	keepClock *atomicx.Uint64
	kept      garbage.Ring[alloc.Node]
	ready     []entry
	scratch   []entry
	heavy     uint64 // weight retired in heavy nodes since the last collection

	// Finalizing says that Finish is running, in a node of this generation.
	Finalizing bool
	generation uint64
	// SkipFinalizers leaves the nodes that have one to the backlog.
	SkipFinalizers bool
	// Thorough is for Drain and the timer: a scan takes all there is.
	Thorough bool
	blaming
}

// Admit counts a node as pending. The caller then wakes the timer.
func (l *Local) Admit(class *alloc.Class, address uintptr, weight uint64) alloc.Node {
	if ledger.Enabled {
		class.Ledger.Retired(address)
		class.Arena.Census.Retired(address)
	}
	generation := l.Shared.Book.Generation()
	if l.Finalizing {
		generation = l.generation // what a finalizer retires, Drain waits for too
	}
	tag := tally.TagOf(weight, generation)
	l.Counts.Retired(tag, !l.Shared.HeavyFence)
	if l.Shared.Book.Budget.Spend(weight); weight > alloc.LightNode {
		l.heavy += weight
	}
	return class.Retired(address, tag)
}

// Covered reports whether KeepNext covers the next retire.
func (l *Local) Covered() bool { return l.keepNext != 0 }

// KeepQuickly keeps a node that is counted and Covered.
func (l *Local) KeepQuickly(n alloc.Node) {
	l.keepNext--
	l.kept.Push(entry{Node: n, Stamp: l.keepClock.Load()})
}

// KeepNext is reclaim.Member.KeepNext.
func (l *Local) KeepNext(count int, clock *atomicx.Uint64) int {
	if l.Shared.Book.Budget.Limit != 0 || l.Shared.HasBacklog() {
		count = 0 // each retire must help the domain
	}
	l.keepNext, l.keepClock = max(0, min(count, l.kept.Room())), clock
	return l.keepNext
}

// Keep appends a node to the kept list, which it shares first if that is full.
func (l *Local) Keep(n alloc.Node, stamp uint64) {
	if l.keepNext = 0; l.kept.Room() == 0 {
		for !l.kept.MakeRoom() {
			l.Share()
		}
	}
	l.kept.Push(entry{Node: n, Stamp: stamp})
}

// Kept returns the length of the kept list.
func (l *Local) Kept() int { return l.kept.Len() }

// Share moves the kept list to the shared one.
func (l *Local) Share() {
	l.scratch = l.kept.TakeAll(l.scratch[:0])
	l.Shared.list.Add(l.scratch)
}

// StealFrom shares what another member keeps.
func (l *Local) StealFrom(other *Local) {
	l.scratch = other.kept.Steal(l.scratch[:0])
	l.Shared.list.Add(l.scratch)
}

// Orphan shares the kept list of a member that is dropped.
func (l *Local) Orphan() {
	l.Share()
	l.Shared.orphans.Add(uint64(len(l.scratch)))
}

// HasShared reports whether the shared list holds any node just now.
func (l *Local) HasShared() bool { return !l.Shared.list.Empty() }

// FreeKept makes the kept nodes ready whose stamp is at most limit.
func (l *Local) FreeKept(limit uint64) { l.ready = l.kept.TakeUpTo(l.ready, limit) }

// FreeShared does the same for the shared list.
func (l *Local) FreeShared(limit uint64) {
	l.ready = l.Shared.list.TakeUpTo(l.ready, limit, l.Shared.WorkLimit, &l.Shared.backlog)
}

// Free makes one node ready.
func (l *Local) Free(n alloc.Node) { l.ready = append(l.ready, entry{Node: n}) }

// TakeBacklog makes as much of the backlog ready as one call may free.
func (l *Local) TakeBacklog() {
	if room := l.Shared.WorkLimit - len(l.ready); room > 0 && !l.SkipFinalizers && !l.Finalizing {
		l.ready = l.Shared.backlog.Take(l.ready, room)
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
