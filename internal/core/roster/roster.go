// Package roster lists the members of a domain, and lends them out.
//
// A member is held, released, parked or dropped. A borrower claims a released one by
// compare-and-swap, and a parked one through its seat; see seat.go. Anyone pushes a new
// member at the head of the list, and only the holder of the domain's lock unlinks. A
// dropped member is never used again and keeps its next pointer, so a walk that stands
// on one can go on.
package roster

import "github.com/reclaim/reclaim/internal/atomicx"

// The states of an entry. That of a held one is its roster's ID, which is greater.
const (
	released = iota
	parked
	dropped
	firstID
)

// The phases of a roster.
const (
	open    = iota
	sealing // Seal is looking, and borrowers wait
	closed
)

const (
	// spareMembers is how many released members are never too many.
	spareMembers = 32
	// searchLimit bounds the search for a member that the pool of idle ones has lost.
	searchLimit = 2 * spareMembers
)

// Entry is a member's place in the roster.
type Entry struct {
	_     atomicx.Pad
	state atomicx.Uint64
	rest  atomicx.Uint64 // the state after a release: parked if the entry has a seat
	next  atomicx.Pointer[Entry]
	// Number is positive, and differs from that of every other entry.
	Number int
}

// State equals the roster's ID exactly while the entry is held. Only the holder, or one
// who believes that it is, calls it.
func (e *Entry) State() uint64 { return e.state.Own() }

// Fence repeats the claim of a held entry as a full fence.
func (e *Entry) Fence() { e.state.Store(e.state.Own()) }

func (e *Entry) claim(state uint64) bool {
	return e.state.Load() == released && e.state.CompareAndSwap(released, state)
}

// Members makes and disposes of what the entries stand for.
type Members interface {
	// Join makes a member, and calls Roster.Enrol before it shows the member to anyone.
	Join() *Entry
	// Drop is called for a member that has left the list.
	Drop(*Entry)
	// Crowded asks for a call of Roster.Tidy some time soon.
	Crowded()
}

// Roster is the list of one domain's members.
type Roster struct {
	// ID differs from that of every other roster.
	ID      uint64
	Seats   Seats
	idle    atomicx.Pool[Entry]
	head    atomicx.Pointer[Entry]
	phase   atomicx.Uint64
	members Members

	_        atomicx.Pad
	length   atomicx.Uint64
	joined   atomicx.Uint64 // members ever made
	returned atomicx.Uint64 // first releases since the last Prune
}

var rostersMade atomicx.Uint64

// Init prepares an empty roster. It has seats only if there is a heavy fence.
func (r *Roster) Init(members Members, heavyFence bool) {
	r.ID, r.members = firstID+rostersMade.Add(1), members
	if atomicx.CanPin && heavyFence {
		r.Seats = NewSeats(r.ID)
	}
}

// Enrol makes a new entry held.
func (r *Roster) Enrol(e *Entry) {
	e.Number = int(r.joined.Add(1))
	e.state.Init(r.ID)
}

// Borrow claims a member by compare-and-swap, or makes one. It returns nil once the
// roster is closed.
func (r *Roster) Borrow() *Entry {
	for r.phase.Load() != closed {
		e := r.claimReleased()
		if e == nil {
			e = r.members.Join()
			r.push(e)
		}
		// Seal sets the phase and then walks the list. If our load comes first,
		// Seal finds the entry held and gives up. If not, we wait for it.
		if r.phase.Load() == open {
			return e
		}
		e.state.Store(released)
		for w := new(atomicx.Waiter); r.phase.Load() == sealing; {
			w.Wait()
		}
	}
	return nil
}

func (r *Roster) claimReleased() *Entry {
	for e := r.idle.Get(); e != nil; e = r.idle.Get() {
		if e.claim(r.ID) {
			return e
		}
	}
	for e, n := r.head.Load(), 0; e != nil && n < searchLimit; e, n = e.next.Load(), n+1 {
		if e.claim(r.ID) {
			return e
		}
	}
	return nil
}

func (r *Roster) push(e *Entry) {
	r.length.Add(1)
	for {
		head := r.head.Load()
		if e.next.Store(head); r.head.CompareAndSwap(head, e) {
			return
		}
	}
}

// Return ends a borrow.
func (r *Roster) Return(e *Entry) {
	if !e.Park() {
		e.state.StoreRelease(released)
		r.idle.Put(e)
	}
}

// CountFirstReturn reports whether the caller, who returns a new member, should Prune.
// So a burst of handles pays for its own clearing up, once it is half of the roster.
func (r *Roster) CountFirstReturn() bool {
	n := r.returned.Add(1)
	return n > spareMembers && n > r.length.Load()/2
}

// All yields every entry, held or not.
func (r *Roster) All(yield func(*Entry) bool) {
	for e := r.head.Load(); e != nil && yield(e); {
		e = e.next.Load()
	}
}

// NextHeld returns the first held entry after e, or if e is nil the first of all.
func (r *Roster) NextHeld(e *Entry) *Entry {
	link := &r.head
	if e != nil {
		link = &e.next
	}
	e = link.Load()
	for skipped := 0; e != nil && e.state.Load() != r.ID; e = e.next.Load() {
		if skipped++; skipped == searchLimit+len(r.Seats) {
			r.members.Crowded()
		}
	}
	return e
}

// Count returns how many entries are held, and how many are not.
func (r *Roster) Count() (held, others int) {
	for e := range r.All {
		if e.state.Load() == r.ID {
			held++
		} else {
			others++
		}
	}
	return held, others
}

// Alone reports whether every entry but e needs a compare-and-swap to be borrowed.
func (r *Roster) Alone(e *Entry) bool {
	for other := range r.All {
		if state := other.state.Load(); other != e && (state == r.ID || state == parked) {
			return false
		}
	}
	return true
}

// Tidy drops the members that are not held, if they are too many. Like Prune and Seal,
// it needs the domain's lock.
func (r *Roster) Tidy() {
	if held, others := r.Count(); others > max(held, spareMembers)+len(r.Seats) {
		r.Prune(true)
	}
}

// Prune drops the released members. To drop the parked ones too costs a heavy fence.
func (r *Roster) Prune(parkedToo bool) {
	if r.returned.Store(0); parkedToo {
		r.vacateSeats()
	}
	link, parkedLeft := &r.head, 0
	for e := range r.All {
		if !e.claim(dropped) {
			// Members that were parked with no seat pile up until a Tidy.
			if e.state.Load() == parked {
				if parkedLeft++; parkedLeft == spareMembers+len(r.Seats)+1 {
					r.members.Crowded()
				}
			}
			link = &e.next
			continue
		}
		// New members may have come between the head and e.
		for !link.CompareAndSwap(e, e.next.Load()) {
			link = &link.Load().next
		}
		r.length.Sub(1)
		r.members.Drop(e)
	}
}

// Seal closes the roster if it can drop all members, and done then agrees.
func (r *Roster) Seal(done func() bool) bool {
	r.phase.Store(sealing)
	if r.Prune(true); r.head.Load() != nil || !done() {
		r.phase.Store(open)
		return false
	}
	r.phase.Store(closed)
	return true
}

// Closed reports whether Seal has succeeded.
func (r *Roster) Closed() bool { return r.phase.Load() == closed }
