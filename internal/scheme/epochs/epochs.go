// Package epochs is the mechanism under ER, NER, DEBRA and QSBR. They differ in
// when a thread announces, and in how the epoch is advanced.
//
// An active thread announces an epoch that it has read, and holds only nodes
// that it reached afterwards. The global epoch advances from e only when every
// active thread has announced e. A retired node is stamped with the global epoch
// read after its unlink, so whoever holds it announced that epoch or an earlier
// one, and stops the second advance from there. Two advances therefore free it.
package epochs

import (
	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
)

const (
	active = 1 // in an announcement
	// Step is the distance from one epoch to the next.
	Step = 2
)

// globalEpoch is a domain's global epoch.
type globalEpoch struct {
	_     atomicx.Pad
	epoch reclaim.Word
	_     atomicx.Pad
}

// newClock returns a clock that reads first, a multiple of Step.
func newClock(first uint64) *globalEpoch {
	c := new(globalEpoch)
	c.epoch.Store(first)
	return c
}

// Thread is the state of one member. Its announcement is the member's Word.
type Thread struct {
	_         atomicx.Pad
	clock     *globalEpoch
	member    *reclaim.Member
	word      *reclaim.Word // the announcement
	swept     uint64        // the epoch of the last sweep
	interval  int
	countdown int
	leased    bool
	_         atomicx.Pad
}

// join returns an inactive thread that is [Thread.Due] at the given interval.
func (c *globalEpoch) join(m *reclaim.Member, interval int) *Thread {
	return &Thread{clock: c, member: m, word: m.Word(), interval: interval, countdown: interval}
}

// Epoch returns the global epoch.
func (t *Thread) Epoch() uint64 { return t.clock.epoch.Load() }

// Announce makes an inactive thread active.
//
// The store is a full fence. If a scan comes after it, the scan sees it. If the
// scan came before, it is the one advance that a thread may miss: the thread's
// loads follow the unlink of every node that is stamped before that scan's epoch.
func (t *Thread) Announce() { t.word.Store(t.Epoch() | active) }

// Refresh moves an active thread that holds no node to the current epoch. It needs
// no fence: until the store is seen, the old announcement holds back more.
func (t *Thread) Refresh() {
	if now := t.Epoch() | active; now != t.word.Load() {
		t.word.StoreRelease(now)
		t.member.KeepNext(0, nil)
	}
}

// Withdraw makes the thread inactive.
func (t *Thread) Withdraw() { t.word.StoreRelease(0) }

// Leave makes the thread inactive and sweeps. The domain then does the same for the
// next guards by itself, and their Announce too, until the epoch ends or one is Due.
func (t *Thread) Leave() {
	t.Withdraw()
	t.Sweep()
	t.lease(reclaim.Lease{While: t.swept, Inside: t.swept | active, Fenced: true})
}

// Stay is for an active thread whose next guards have nothing to do, until the epoch
// ends or one is Due.
func (t *Thread) Stay() {
	announced := t.word.Load()
	t.lease(reclaim.Lease{While: announced &^ active, Inside: announced, Outside: announced})
}

// lease moves the guards that are not Due from the countdown to a lease.
func (t *Thread) lease(l reclaim.Lease) {
	t.endLease()
	l.Guards, l.Watch, t.countdown = t.countdown-1, &t.clock.epoch, 1
	t.member.Lease(l)
	t.leased = true
}

func (t *Thread) endLease() {
	if t.leased {
		t.countdown, t.leased = t.countdown+t.member.Lease(reclaim.Lease{}), false
	}
}

// Due reports true at every interval-th outermost guard, counting those under a lease.
func (t *Thread) Due() bool {
	t.endLease()
	if t.countdown--; t.countdown > 0 {
		return false
	}
	t.countdown = t.interval
	return true
}

// Lags reports whether m keeps the clock from leaving epoch.
func Lags(m *reclaim.Member, epoch uint64) bool {
	announced := m.Word().Load()
	return announced&active != 0 && announced != epoch|active
}

// AdvanceFrom ends an epoch in which no member has been seen to lag.
func (t *Thread) AdvanceFrom(epoch uint64) { t.clock.epoch.CompareAndSwap(epoch, epoch+Step) }

// TryAdvance checks all members, and ends the epoch if none lags.
func (t *Thread) TryAdvance() bool {
	epoch := t.Epoch()
	for m := t.member.First(); m != nil; m = m.Next() {
		if Lags(m, epoch) {
			return t.Epoch() != epoch
		}
	}
	t.AdvanceFrom(epoch)
	return true
}

// Retire stamps a node and keeps it. It also sweeps, for a thread that stays active:
// Refresh sees to it that the first retire of each epoch comes here.
func (t *Thread) Retire(n reclaim.Node) {
	const sweepEvery = 256
	t.member.Keep(n, t.Epoch())
	t.member.KeepNext(sweepEvery, &t.clock.epoch)
	t.Sweep()
}

// Sweep frees what has become safe, if the epoch has changed.
func (t *Thread) Sweep() {
	if t.Epoch() != t.swept {
		t.sweep()
	}
}

func (t *Thread) sweep() {
	t.swept = t.Epoch()
	safe := t.swept - 2*Step
	t.member.FreeKept(safe)
	if t.member.HasShared() {
		t.member.FreeShared(safe)
	}
}

// HasGarbage reports whether an advance could free anything for this thread.
func (t *Thread) HasGarbage() bool { return t.member.Kept() > 0 || t.member.HasShared() }

// Collect advances twice if it can, and sweeps.
func (t *Thread) Collect() {
	advanced := true
	for i := 0; i < 2 && advanced; i++ {
		if t.word.Load() != 0 && !t.member.Guarded() {
			t.Refresh()
		}
		advanced = t.TryAdvance()
	}
	if t.sweep(); advanced || !t.HasGarbage() {
		return
	}
	for m := t.member.First(); m != nil; m = m.Next() {
		if Lags(m, t.swept) {
			t.member.Blame(m, m.Word().Load())
		}
	}
}

// Settings is what the options of an epoch scheme set.
type Settings struct {
	Interval   int
	FirstEpoch uint64
}

// Plan returns the plan of a scheme whose policy adds its hooks to Retire and
// Collect.
func (s Settings) Plan(name string, policy func(*reclaim.Member, *Thread) reclaim.Hooks) reclaim.Plan {
	clock := newClock(s.FirstEpoch)
	return reclaim.Plan{Name: name, Join: func(m *reclaim.Member) reclaim.Hooks {
		t := clock.join(m, s.Interval)
		hooks := policy(m, t)
		hooks.Retire, hooks.Collect = t.Retire, t.Collect
		return hooks
	}}
}
