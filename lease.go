package reclaim

import "github.com/reclaim/reclaim/internal/atomicx"

// Lease lets a member's outermost guards open and close without calling the scheme.
// In place of the hooks Pin and FirstGuard, the domain stores Inside in the member's
// [Member.Word], and then checks that Watch still holds While. In place of LastGuard
// and Unpin it stores Outside, and checks again. If a check fails, the Word is left at
// Outside and the hooks are called after all.
//
// So the hooks no longer come in pairs. The last guard that a lease covers closes by
// the hooks, and so does every guard once a region has been entered or left. The
// Release hook is not called while a lease has guards left. Write a Lease with field
// names, as it may gain fields.
type Lease struct {
	// Guards is how many outermost guards the lease covers.
	Guards int
	// Watch is a word that anyone may change in order to end the lease.
	Watch *Word
	// While is the value of Watch for which the lease holds.
	While uint64
	// Inside and Outside are shown with a guard open and with none.
	Inside, Outside uint64
	// Fenced makes the store of Inside a full fence. Otherwise another member must
	// call [Member.Fence] before it trusts an Outside that it reads.
	Fenced bool
}

// Lease replaces the member's lease, and returns how many guards the old one had left.
// The zero Lease covers none.
func (m *Member) Lease(l Lease) (unused int) {
	if l.Guards > 0 && l.Watch == nil {
		m.domain.plan.refuse("gave a Lease with no Watch")
	}
	unused, m.lease = m.lease.Guards+m.suspended, l
	m.suspended = 0
	m.lease.Guards = max(l.Guards, 0)
	// With no heavy fence, the guard's own stores must do its work.
	m.fenceOutside = !l.Fenced && !m.light && l.Inside != l.Outside
	m.lease.Fenced = l.Fenced || m.fenceOutside
	return unused
}

// Fence orders the caller against the leases of all members. If a guard opens or
// closes after it, that guard's check sees all that the caller wrote before. If
// earlier, the caller now sees the member's Word. It may cost a system call.
func (m *Member) Fence() {
	if m.light {
		atomicx.HeavyFence()
	}
}

func (m *Member) suspendLease() {
	m.suspended += m.lease.Guards
	m.lease.Guards = 0
}

func (m *Member) opensOnLease() bool {
	l := &m.lease
	if l.Guards == 0 {
		return false
	}
	if checked && m.regions == 0 {
		m.notePin()
	}
	if m.word.word.StoreFenced(l.Inside, l.Fenced); l.Watch.word.Load() != l.While {
		return false
	}
	l.Guards--
	return true
}

func (m *Member) closesOnLease() bool {
	l := &m.lease
	if l.Guards == 0 {
		return false
	}
	m.word.word.StoreFenced(l.Outside, m.fenceOutside)
	return l.Watch.word.Load() == l.While
}
