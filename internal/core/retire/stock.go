package retire

import (
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/core/garbage"
	"github.com/reclaim/reclaim/internal/core/tally"
)

// MaxKept is the most nodes that a member keeps.
const MaxKept = 8192

// Stock is all that a member has which others may want: its free slots, the nodes that it
// keeps, and their counts. One goroutine uses it at a time, with plain loads and stores.
// See visit.go for which.
type Stock struct {
	_      atomicx.Pad
	run    openRun
	counts tally.Counts
	Caches alloc.Caches

	kept garbage.Batch
	// passed counts the member's retired nodes that it does not keep. Anyone may read it.
	passed atomicx.Uint64
	// keepNext counts the retires that may skip the Retire hook, besides those that the open
	// run has room for. They are stamped from run.clock.
	keepNext int

	emptiedIn atomicx.Uint64 // the last round in which the caches were emptied
	departed  bool           // the book has its counts; under the domain's lock
	_         atomicx.Pad
}

// The open run is the end of the kept list, where a retire adds an address and nothing else.
// It is open only while the list has a node. That node is pending, so the timer is armed.
type openRun struct {
	garbage.Header // with no Class unless the run is open

	clock *atomicx.Uint64
	from  uint64 // the Position of the first node
	room  []uintptr
}

// Counts returns the stock's counts of retired nodes.
func (s *Stock) Counts() *tally.Counts { return &s.counts }

// Kept returns the length of the kept list. Anyone may call it.
func (s *Stock) Kept() int { return max(0, int(s.counts.Retired()-s.passed.Load())) }

func (s *Stock) pass(nodes int) { s.passed.StoreRelease(s.passed.Own() + uint64(nodes)) }

// RunTakes reports whether the open run is of the class, has room, and has the clock's stamp.
func (s *Stock) RunTakes(class *alloc.Class) bool {
	r := &s.run
	return r.Class == class && r.Stamp == r.clock.LoadLight() && uint(s.counts.Position()-r.from) < uint(len(r.room))
}

// Covers reports whether KeepNext covers a retire that the open run does not take.
func (s *Stock) Covers() bool { return s.keepNext > 0 }

// Extend retires a node that the open run takes.
func (s *Stock) Extend(address uintptr) {
	s.run.room[uint(s.counts.Position()-s.run.from)] = address
	s.counts.Extend()
}

// beginRun opens a run for up to most of the retires that KeepNext covers.
func (s *Stock) beginRun(class *alloc.Class, tag tally.Tag, most int) {
	r := &s.run
	r.Header = garbage.Header{Class: class, Tag: tag, Stamp: r.clock.Load()}
	r.from, r.room = s.counts.Position(), s.kept.Room(most)
	s.keepNext -= len(r.room)
	s.counts.BeginRun(tag)
}

// endRun does the bookkeeping of the open run, if there is one. It comes before any other use
// of the kept list or the counts.
func (s *Stock) endRun() {
	if s.run.Class != nil {
		s.commitRun()
	}
}

func (s *Stock) commitRun() {
	r := &s.run
	n := s.counts.Position() - r.from
	if s.keepNext += len(r.room) - int(n); n > 0 {
		s.kept.Commit(r.Header, int(n))
		s.counts.EndRun(r.Tag, n)
		s.Caches.CountPending(r.Class, n)
	}
	r.Class = nil
}

// share moves the kept list to the shared one.
func (s *Stock) share(shared *Shared) {
	s.endRun()
	n := s.kept.Len()
	shared.list.Add(&s.kept)
	s.pass(n)
}
