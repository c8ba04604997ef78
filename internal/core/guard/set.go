package guard

import (
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/core/retire"
	"github.com/reclaim/reclaim/internal/memory/ledger"
	"github.com/reclaim/reclaim/internal/memory/slab"
)

// Set is one member's guards and regions. Its records are two at home, which serve
// whichever guard or pair opens when no other is open, and as many more as it has ever
// needed, on a free list.
type Set struct {
	// Word is the scheme's, and the lease's.
	Word    atomicx.Uint64
	records atomicx.Pointer[Record]
	_       atomicx.Pad

	// Guards and Regions count those that are open.
	Guards, Regions int
	// HooksDue says that the outermost guard must call the scheme.
	HooksDue   bool
	Home       [2]Record
	free       *Record
	enough     *atomicx.Uint64 // for each record
	firstShown *atomicx.Uint64 // what a new guard shows: 0, or the current era
	toWithdraw uint64          // what is shown with none of these bits may outlast its node
	toClose    uint64          // and with none of these, it may be overwritten without a hook
	probing    atomicx.Uint64
	mode       Mode
	heavyFence bool
	lease      lease
	Retired    *retire.Local // the member's
	hooks      Hooks
	// Size is the number of records.
	Size int
	// Doomed names the free slots whose headers no guard may touch just now, under ByCall.
	Doomed *atomicx.Pointer[slab.Doomed]
}

// Hooks are the calls that a set makes. All but Grown may be nil.
type Hooks struct {
	Pin, Unpin, FirstGuard, LastGuard func()
	Protect                           func(next, prev alloc.Node)
	// Pinned is called at each pin in the checked build, whether or not Pin is.
	Pinned func()
	// Grown is called for each new record.
	Grown func()
	// OnRelease says that the member has work to do when it is released off a lease.
	OnRelease bool
}

// Init prepares a set that has no hooks yet.
func (s *Set) Init(mode Mode, clock *atomicx.Uint64, heavyFence bool) {
	s.mode, s.heavyFence = mode, heavyFence
	s.enough, s.firstShown, s.toWithdraw, s.toClose = &fixed.never, &fixed.zero, ^uint64(0), unused
	switch {
	case mode == ByCall:
		s.toClose = ^uint64(0)
	case mode == ByEra:
		if s.enough = clock; heavyFence {
			s.firstShown, s.toWithdraw = clock, unused
		}
	case mode == ByRegion || heavyFence:
		s.enough = &fixed.zero
	}
}

// SetHooks completes Init.
func (s *Set) SetHooks(h Hooks) {
	s.hooks = h
	s.noteHooksDue()
}

// OpenHome opens the first guard, when Home serves its arena. If HooksDue, the caller
// goes on with OpensOnLease or Begin.
func (s *Set) OpenHome() *Record {
	s.Home[0].shown.StoreRelease(s.firstShown.Load())
	s.Guards = 1
	return &s.Home[0]
}

// OpenPair is like OpenHome for both records there.
func (s *Set) OpenPair() (first, second *Record) {
	shown := s.firstShown.Load()
	s.Home[0].shown.StoreRelease(shown)
	s.Home[1].shown.StoreRelease(shown)
	s.Guards = 2
	return &s.Home[0], &s.Home[1]
}

// Open opens any guard.
func (s *Set) Open(a *alloc.Arena) (r *Record) {
	switch {
	case s.Guards == 0:
		if s.Size == 0 {
			s.adopt(&s.Home[0])
			s.adopt(&s.Home[1])
		}
		r = &s.Home[0]
		s.Home[1].serve(a)
	case s.Home[1].Arena == a && s.Home[1].Unused():
		r = &s.Home[1]
	case s.free == nil:
		r = new(Record)
		s.adopt(r)
	default:
		r, s.free = s.free, s.free.nextFree
	}
	r.serve(a)
	r.shown.StoreRelease(s.firstShown.Load())
	if s.Guards++; s.Guards == 1 && s.HooksDue && !s.OpensOnLease() {
		s.Begin()
	}
	return r
}

// adopt makes a new record the set's, and shows it to scans.
func (s *Set) adopt(r *Record) {
	r.shown.Init(unused)
	r.Set, r.enough, r.older = s, s.enough, s.records.Load()
	s.records.Store(r)
	s.Size++
	s.hooks.Grown()
}

func (r *Record) serve(a *alloc.Arena) {
	if r.Arena != a {
		r.Arena = a
		r.arenaID.StoreRelease(a.ID)
	}
}

// Begin calls the hooks for an outermost guard that did not open on a lease.
func (s *Set) Begin() {
	if s.lease.Guards != 0 { // its check has failed
		s.Word.StoreRelease(s.lease.Outside)
		s.lease.suspend()
	}
	if s.Regions == 0 {
		s.pin()
	}
	fire(s.hooks.FirstGuard)
}

// Enter opens a region.
func (s *Set) Enter() {
	s.Regions++
	s.lease.suspend()
	if s.noteHooksDue(); s.Regions == 1 && s.Guards == 0 {
		s.pin()
	}
}

// Leave closes a region.
func (s *Set) Leave() {
	s.Regions--
	s.lease.suspend()
	if s.noteHooksDue(); s.Regions == 0 && s.Guards == 0 {
		fire(s.hooks.Unpin)
	}
	s.Retired.Finish()
}

func (s *Set) pin() {
	if ledger.Enabled {
		s.hooks.Pinned()
	}
	fire(s.hooks.Pin)
}

func (s *Set) noteHooksDue() {
	h := &s.hooks
	s.HooksDue = h.FirstGuard != nil || h.LastGuard != nil ||
		s.Regions == 0 && (ledger.Enabled || h.Pin != nil || h.Unpin != nil || h.OnRelease)
}

func fire(hook func()) {
	if hook != nil {
		hook()
	}
}
