// Package stall remembers which members hold garbage back, and for how long.
//
// Each sweep of a domain brings a list of blame. The same member with the same token in
// later sweeps is one stall going on.
package stall

import (
	"fmt"
	"maps"
	"sync"
	"time"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/memory/ledger"
)

// Interval is the time between two ticks of a domain's timer.
const Interval = 100 * time.Millisecond

// A sweep can miss a stall, if another member has the node in hand just then. So that
// its age survives, it is forgotten only after this many misses. Drain sweeps much
// faster than the timer, so one that is a tick old gets as many ticks too.
const forgetAfter = 8

// Report describes a stall. It converts to reclaim.Stall.
type Report struct {
	Duration     time.Duration
	Handle       int
	Label, Stack string
}

func (r Report) String() string {
	if r.Handle == 0 {
		return "not blocked"
	}
	text := fmt.Sprintf("blocked for %v by handle %d", r.Duration.Round(time.Millisecond), r.Handle)
	if r.Label != "" {
		text += fmt.Sprintf(" (%q)", r.Label)
	}
	if r.Stack != "" {
		text += ", pinned at:\n" + r.Stack + "\n"
	}
	return text
}

// Suspect is what a report can tell of a member and its borrower.
type Suspect struct {
	// Handle is the member's number, and never changes.
	Handle int
	mu     sync.Mutex
	label  string
	pinned ledger.Stack
}

// SetLabel names the borrower.
func (s *Suspect) SetLabel(label string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.label = label
}

// SetPinned records where the borrower last pinned the member.
func (s *Suspect) SetPinned(stack ledger.Stack) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.pinned = stack
}

// Blame says that a member holds nodes back, by the hold that Token names.
type Blame struct {
	Suspect *Suspect
	Token   uint64
}

// A hold began no later than first, and ended no sooner than last.
type hold struct {
	first, last time.Time
	sweep       int // the last that saw it
	handle      int
	label       string // as of that sweep, since the member may pass to another borrower
	pinned      ledger.Stack
	reported    bool
}

func (h hold) age() time.Duration { return max(0, h.last.Sub(h.first)) }

func (h hold) report() Report { return Report{h.age(), h.handle, h.label, h.pinned.String()} }

// Log holds the blame of a domain's recent sweeps. The zero Log is empty.
type Log struct {
	mu     atomicx.Mutex
	holds  map[Blame]hold
	sweeps int
}

// Note records the blame of a sweep that began at the given time.
func (l *Log) Note(blamed []Blame, began time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	l.sweeps++
	maps.DeleteFunc(l.holds, func(_ Blame, h hold) bool {
		return h.sweep < l.sweeps-forgetAfter && (h.age() < Interval || now.Sub(h.last) > forgetAfter*Interval)
	})
	if l.holds == nil && len(blamed) > 0 {
		l.holds = map[Blame]hold{}
	}
	for _, b := range blamed {
		h, known := l.holds[b]
		if !known {
			h.first = now
		}
		if began.After(h.last) {
			h.last = began
		}
		b.Suspect.mu.Lock()
		h.sweep, h.handle, h.label, h.pinned = l.sweeps, b.Suspect.Handle, b.Suspect.label, b.Suspect.pinned
		b.Suspect.mu.Unlock()
		l.holds[b] = h
	}
}

// Forget is for a domain that has no garbage, and so no further sweep.
func (l *Log) Forget() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.holds = nil
}

// Longest returns the longest stall that the last sweep saw, or if ever is set, any
// that is not forgotten. It returns the zero Report if there is none.
func (l *Log) Longest(ever bool) Report {
	l.mu.Lock()
	defer l.mu.Unlock()
	var worst hold
	for _, h := range l.holds {
		if (ever || h.sweep == l.sweeps) &&
			(worst.handle == 0 || h.age() > worst.age() || h.age() == worst.age() && h.handle < worst.handle) {
			worst = h
		}
	}
	return worst.report()
}

// Unreported returns the stalls that have newly reached an age, by their handles. It
// leaves out the handles that are still in a stall which it has returned before.
func (l *Log) Unreported(age time.Duration) map[int]Report {
	l.mu.Lock()
	defer l.mu.Unlock()
	due := map[int]Report{}
	var known []int
	for b, h := range l.holds {
		switch {
		case h.sweep != l.sweeps:
		case h.reported:
			known = append(known, h.handle)
		case h.age() >= max(age, 1):
			h.reported = true
			if l.holds[b] = h; h.age() > due[h.handle].Duration {
				due[h.handle] = h.report()
			}
		}
	}
	for _, handle := range known {
		delete(due, handle)
	}
	return due
}
