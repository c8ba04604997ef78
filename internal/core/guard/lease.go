package guard

import (
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/memory/ledger"
)

// Terms are those of a reclaim.Lease, which has the protocol.
type Terms struct {
	Guards                 int
	Watch                  *atomicx.Uint64
	While, Inside, Outside uint64
	Fenced                 bool
}

type lease struct {
	Terms
	fenceOutside bool
	suspended    int // the guards that were left when the lease ended early
}

func (l *lease) suspend() { l.suspended, l.Guards = l.suspended+l.Guards, 0 }

// Lease replaces the lease, and returns how many guards the old one had left.
func (s *Set) Lease(t Terms) (unused int) {
	unused = s.lease.Guards + s.lease.suspended
	// With no heavy fence, the guard's own stores must do its work.
	s.lease = lease{Terms: t, fenceOutside: !t.Fenced && !s.heavyFence && t.Inside != t.Outside}
	s.lease.Fenced = t.Fenced || s.lease.fenceOutside
	return unused
}

// Leased reports whether a lease has guards left.
func (s *Set) Leased() bool { return s.lease.Guards != 0 }

// OpensOnLease reports whether the outermost guard, just opened, needs no Begin.
func (s *Set) OpensOnLease() bool {
	l := &s.lease.Terms
	if l.Guards == 0 {
		return false
	}
	if ledger.Enabled && s.Regions == 0 {
		s.hooks.Pinned()
	}
	if s.Word.StoreFenced(l.Inside, l.Fenced); l.Watch.Load() != l.While {
		return false
	}
	l.Guards--
	return true
}

func (s *Set) closesOnLease() bool {
	if s.lease.Guards == 0 {
		return false
	}
	s.Word.StoreFenced(s.lease.Outside, s.lease.fenceOutside)
	return s.lease.Watch.Load() == s.lease.While
}
