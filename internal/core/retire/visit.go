package retire

import (
	"github.com/reclaim/reclaim/internal/base/backoff"
	"github.com/reclaim/reclaim/internal/base/inline"
	"github.com/reclaim/reclaim/internal/base/sim"
	"github.com/reclaim/reclaim/internal/core/handshake"
)

// A member's holder uses its stock while it announces Working. The holder of the domain's
// lock may raise a request, fence, and visit the stock of a member that is not working. A
// holder that starts to work after that fence finds the request, and whichever of the two
// takes it serves it.
//
// A holder that finds a visit going on does not depend on its end. It leaves the stock to the
// visitor, and starts a new one.

// Calls are the bits that keep a holder who has stored Working from using its Stock right away.
const Calls = handshake.Requests | handshake.Visited

// Stock returns the stock to a holder that has entered it.
func (l *Local) Stock() *Stock { return l.stock }

// Shown returns the stock to anyone, for its counts.
func (l *Local) Shown() *Stock { return l.shown.Load() }

// Enter gives the holder its stock. Calls nest: Leave gets the state from before.
func (l *Local) Enter() (s *Stock, before handshake.State) {
	inline.Body(func() {
		if before = l.words.Own(); before&handshake.Working == 0 {
			l.words.StoreRelease(before | handshake.Working)
			if l.words.Attention.IsSet() && l.words.Look()&Calls != 0 {
				l.answer()
			}
		}
		s = l.stock
	})
	return
}

// Leave ends an Enter.
func (l *Local) Leave(before handshake.State) {
	if before&handshake.Working == 0 {
		l.words.StoreRelease(l.words.Own() &^ handshake.Working)
	}
}

func (l *Local) answer() {
	if requests := l.words.Take(handshake.Requests, 0); requests != 0 {
		l.stock.serve(l.Shared, requests)
		return
	}
	// A visit is short as a rule, and a new stock must be allocated and warmed up.
	const patience = 8 // some 50 microseconds
	var spinner backoff.Spinner
	for i := 0; i < patience && !sim.Enabled && l.words.Wanted(handshake.Visited); i++ {
		spinner.Wait()
	}
	if l.words.Take(handshake.Visited, 0) != 0 {
		l.newStock()
	}
}

func (l *Local) newStock() {
	l.stock = new(Stock)
	l.stock.emptiedIn.Init(l.Shared.round.Load())
	l.shown.Store(l.stock)
}

func (s *Stock) serve(shared *Shared, requests handshake.Attention) {
	if requests&handshake.ShareGarbage != 0 {
		s.share(shared)
	}
	if requests&handshake.EmptyCaches != 0 {
		round := shared.round.Load()
		s.endRun()
		s.Caches.Empty(false)
		s.emptiedIn.StoreRelease(round)
	}
	if requests&handshake.EmptyLimited != 0 {
		s.Caches.Empty(true)
	}
}

// NextRound numbers the requests for EmptyCaches that follow. Like the rest of this file's
// exported functions below, it needs the domain's lock.
func (s *Shared) NextRound() uint64 { return s.round.Add(1) }

// EmptiedIn returns the last round that has reached the member.
func (l *Local) EmptiedIn() uint64 { return l.Shown().emptiedIn.Load() }

// Visit serves the member's requests, which the caller has raised before a fence, unless the
// holder is working.
func (l *Local) Visit() {
	if l.words.Load()&handshake.Working != 0 {
		return
	}
	s := l.Shown()
	if requests := l.words.Take(handshake.Requests, handshake.Visited); requests != 0 {
		defer l.endVisit(s)
		s.serve(l.Shared, requests)
	}
}

func (l *Local) endVisit(s *Stock) {
	if l.words.Take(handshake.Visited, 0) == 0 {
		s.depart(l.Shared)
	}
}

// Depart hands all that a dropped member has to the domain.
func (l *Local) Depart() { l.Shown().depart(l.Shared) }

func (s *Stock) depart(shared *Shared) {
	shared.orphans.Add(uint64(s.Kept()))
	s.serve(shared, handshake.Requests)
	shared.Book.Depart(&s.counts, s.Caches.Allocated())
	s.departed = true
}

// Departed reports whether the book has the stock's counts already.
func (s *Stock) Departed() bool { return s.departed }
