package reclaim

import (
	"fmt"
	"maps"
	"time"

	"github.com/reclaim/reclaim/internal/ledger"
)

// Stall reports a handle that keeps retired nodes from being freed, such as a
// slow reader or one that was leaked with a guard open.
type Stall struct {
	// Duration is how long the handle has been seen in the way. The timer looks
	// ten times a second, so the truth may be up to 0.1 s longer.
	Duration time.Duration
	// Handle is the handle's ID, and Label is what SetLabel gave it.
	Handle int
	Label  string
	// Stack is where the handle was last pinned, or else borrowed. Only the
	// checked build records it.
	Stack string
}

// String describes the stall in a phrase.
func (s Stall) String() string {
	if s.Handle == 0 {
		return "not blocked"
	}
	text := fmt.Sprintf("blocked for %v by handle %d", s.Duration.Round(time.Millisecond), s.Handle)
	if s.Label != "" {
		text += fmt.Sprintf(" (%q)", s.Label)
	}
	if s.Stack != "" {
		text += ", pinned at:\n" + s.Stack + "\n"
	}
	return text
}

// Blame reports, from the Collect hook, that a member holds nodes back. The
// token names the hold, by a stamp or an epoch for example: the same member with
// the same token at the next Collect is one [Stall] going on. Outside Collect,
// Blame does nothing.
func (m *Member) Blame(blocker *Member, token uint64) {
	m.lastBlame = blame{blocker, token}
	if n := len(m.blamed); m.collecting && (n == 0 || m.blamed[n-1] != m.lastBlame) {
		m.blamed = append(m.blamed, m.lastBlame)
	}
}

type blame struct {
	member *Member
	token  uint64
}

// stalls remembers the blame of the recent sweeps.
type stalls struct {
	holds  map[blame]hold
	sweeps int
}

// A hold began no later than first, and ended no sooner than last.
type hold struct {
	first, last time.Time
	sweep       int      // the last that saw it
	who         identity // as of then, since the member may pass to another borrower
	reported    bool
}

// An identity is what a Stall tells of a borrower.
type identity struct {
	label  string
	pinned ledger.Stack
}

func (h hold) age() time.Duration { return max(0, h.last.Sub(h.first)) }

func (h hold) describe(m *Member) Stall {
	stall := Stall{Duration: h.age(), Handle: m.id, Label: h.who.label}
	if checked {
		stall.Stack = h.who.pinned.String()
	}
	return stall
}

// A sweep can miss a hold, if another member has the node in hand just then. So
// that its age survives, it is forgotten only after this many misses. Drain sweeps
// much faster than the timer, so one that is a tick old gets as many ticks too.
const forgetAfter = 8

// noteStalls records the blame of a collection that began at the given time.
func (d *Domain) noteStalls(blamed []blame, began time.Time) {
	d.mu.Lock()
	defer d.mu.Unlock()
	s, now := &d.stalls, time.Now()
	s.sweeps++
	maps.DeleteFunc(s.holds, func(_ blame, h hold) bool {
		return h.sweep < s.sweeps-forgetAfter && (h.age() < tickEvery || now.Sub(h.last) > forgetAfter*tickEvery)
	})
	if s.holds == nil && len(blamed) > 0 {
		s.holds = map[blame]hold{}
	}
	for _, b := range blamed {
		h, known := s.holds[b]
		if !known {
			h.first = now
		}
		if began.After(h.last) {
			h.last = began
		}
		h.sweep, h.who = s.sweeps, b.member.identify()
		s.holds[b] = h
	}
}

func (d *Domain) forgetStalls() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.stalls.holds = nil
}

// longest returns the longest hold that the given sweep or a later one saw.
func (s *stalls) longest(since int) (Stall, bool) {
	var culprit *Member
	var worst hold
	for b, h := range s.holds {
		if h.sweep < since {
			continue
		}
		if culprit == nil || h.age() > worst.age() || h.age() == worst.age() && b.member.id < culprit.id {
			culprit, worst = b.member, h
		}
	}
	if culprit == nil {
		return Stall{}, false
	}
	return worst.describe(culprit), true
}

func (d *Domain) reportStall() {
	if d.onStall == nil {
		return
	}
	for _, stall := range d.newStalls() {
		defer d.onStall(stall) // so that a runtime.Goexit in one loses no other
	}
}

// newStalls returns the stalls that have come of age, one for each member.
func (d *Domain) newStalls() map[*Member]Stall {
	d.mu.Lock()
	defer d.mu.Unlock()
	due := map[*Member]Stall{}
	var known []*Member
	for b, h := range d.stalls.holds {
		if h.sweep != d.stalls.sweeps {
			continue
		}
		if age := h.age(); h.reported {
			known = append(known, b.member)
		} else if age > 0 && age >= d.stallAfter {
			h.reported = true
			d.stalls.holds[b] = h
			if age > due[b.member].Duration {
				due[b.member] = h.describe(b.member)
			}
		}
	}
	for _, m := range known {
		delete(due, m)
	}
	return due
}

func (m *Member) identify() identity {
	m.about.Lock()
	defer m.about.Unlock()
	return m.about.identity
}

func (m *Member) setLabel(label string) {
	m.about.Lock()
	defer m.about.Unlock()
	m.about.label = label
}
