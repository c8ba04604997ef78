package member

import (
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/alloc"
	hs "github.com/reclaim/reclaim/internal/core/handshake"
	"github.com/reclaim/reclaim/internal/core/retire"
	"github.com/reclaim/reclaim/internal/memory/slab"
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

// Settings are what a roster needs of its domain.
type Settings struct {
	Mode       Mode
	Clock      *atomicx.Uint64 // the plan's, or nil
	HeavyFence bool
	Arenas     *alloc.Registry
	Retired    *retire.Shared
	// Lock is the domain's.
	Lock *atomicx.Mutex
	// Join makes a member, and calls its Init and SetHooks.
	Join func() *Member
	// Crowded asks for a call of Tidy some time soon.
	Crowded func()
}

// Roster is the list of one domain's members.
//
// Anyone pushes a new member at the head, and only the holder of the domain's lock unlinks. A
// dropped member is never used again and keeps its next pointer, so a walk that stands on one
// can go on.
type Roster struct {
	Seats Seats
	Settings
	idle   atomicx.Pool[Member]
	head   atomicx.Pointer[Member]
	phase  atomicx.Uint64
	doomed atomicx.Pointer[slab.Doomed] // see Settle

	_        atomicx.Pad
	length   atomicx.Uint64
	records  atomicx.Uint64 // of all members
	joined   atomicx.Uint64 // members ever made
	returned atomicx.Uint64 // first releases since the last Prune
}

// Init prepares an empty roster.
func (r *Roster) Init(s Settings) { r.Settings, r.Seats = s, newSeats() }

// Records returns how many guards the members have room for.
func (r *Roster) Records() int { return int(r.records.Load()) }

func (r *Roster) claimOrJoin() *Member {
	for r.phase.Load() != closed {
		m := r.claimReleased()
		if m == nil {
			m = r.Join()
			r.push(m)
		}
		// Seal sets the phase and then walks the list. If our load comes first,
		// Seal finds the member held and gives up. If not, we wait for it.
		if r.phase.Load() == open {
			return m
		}
		m.clear(hs.Held)
		r.AwaitSeal()
	}
	return nil
}

func (r *Roster) claimReleased() *Member {
	for m := r.idle.Get(); m != nil; m = r.idle.Get() {
		if m.Words.Claim(hs.Held) {
			return m
		}
	}
	for m, n := r.head.Load(), 0; m != nil && n < searchLimit; m, n = m.next.Load(), n+1 {
		if m.Words.Claim(hs.Held) {
			return m
		}
	}
	return nil
}

func (r *Roster) push(m *Member) {
	r.length.Add(1)
	for {
		head := r.head.Load()
		if m.next.Store(head); r.head.CompareAndSwap(head, m) {
			return
		}
	}
}

// countFirstReturn reports whether the caller, who returns a new member, should Prune.
// So a burst of handles pays for its own clearing up, once it is half of the roster.
func (r *Roster) countFirstReturn() bool {
	n := r.returned.Add(1)
	return n > spareMembers && n > r.length.Load()/2
}

// All yields every member, held or not.
func (r *Roster) All(yield func(*Member) bool) {
	for m := r.head.Load(); m != nil && yield(m); {
		m = m.next.Load()
	}
}

// NextHeld returns the first held member after m, or if m is nil the first of all.
func (r *Roster) NextHeld(m *Member) *Member {
	link := &r.head
	if m != nil {
		link = &m.next
	}
	m = link.Load()
	for skipped := 0; m != nil && m.Words.Load()&hs.Held == 0; m = m.next.Load() {
		if skipped++; skipped == searchLimit+len(r.Seats) {
			r.Crowded()
		}
	}
	return m
}

// Count returns how many members are held, and how many are not.
func (r *Roster) Count() (held, others int) {
	for m := range r.All {
		if m.Words.Load()&hs.Held != 0 {
			held++
		} else {
			others++
		}
	}
	return held, others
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
		r.ask(hs.Leave, nil, func(m *Member) bool { return m.Words.Load()&hs.Parked != 0 })
		defer r.Seats.forgetDropped()
	}
	link, parkedLeft := &r.head, 0
	for m := range r.All {
		if evicted := m.Words.Wanted(hs.Leave) && m.evict(); !evicted && !m.Words.Claim(hs.Dropped) {
			// Members that were parked with no seat pile up until a Tidy.
			if m.Words.Load()&hs.Parked != 0 {
				if parkedLeft++; parkedLeft == spareMembers+len(r.Seats)+1 {
					r.Crowded()
				}
			}
			link = &m.next
			continue
		}
		// New members may have come between the head and m.
		for !link.CompareAndSwap(m, m.next.Load()) {
			link = &link.Load().next
		}
		r.length.Sub(1)
		r.records.Sub(uint64(m.size))
		m.Retired.Depart()
		fire(m.hooks.Drop)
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

// AwaitSeal returns once no Seal is running.
func (r *Roster) AwaitSeal() {
	for w := new(atomicx.Waiter); r.phase.Load() == sealing; {
		w.Wait()
	}
}

// Closed reports whether Seal has succeeded.
func (r *Roster) Closed() bool { return r.phase.Load() == closed }
