// Package stampit implements Stamp-it, the scheme to pick unless you have a
// reason for another.
//
// A handle that becomes pinned takes a stamp from a counter and joins the Stamp
// Pool, a lock-free list ordered by stamp, whose end shows the lowest stamp in
// use. A retired node is stamped from the same counter, and is freed when no lower
// stamp is in use. A handle that leaves before an older one hands its garbage to a
// shared list, and the last to leave frees it.
//
// A handle that makes many calls takes a lease: it stays in the pool between its calls, and
// writes only to a word of its own. A handle whose garbage is held back by the lease of an
// idle handle ends that lease.
//
//   - Stalled reader: holds back everything retired after it entered.
//   - Progress: entering, leaving and retiring are lock-free. None of them scans
//     the handles, so idle handles cost nothing.
//   - Cost: a plain store and a second load for each node that is read. About eight
//     atomic writes to shared words for each announcement and its exit, which a busy
//     handle pays once for each lease.
//   - Pick it when handles are many or come and go, and garbage should go as soon
//     as its readers have.
//
// The algorithm is from Manuel Pöter and Jesper Larsson Träff, "Stamp-it: A more
// Thread-efficient, Concurrent Memory Reclamation Scheme in the C++ Memory
// Model", 2018.
package stampit

import (
	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/option"
	"github.com/reclaim/reclaim/internal/core/garbage"
)

// Option is an option of [New].
type Option func(*scheme)

// WithShareThreshold sets how many nodes a handle may keep when it leaves before
// an older one, at least 1. A longer list goes to the last to leave. The default is
// 20, as in the paper.
func WithShareThreshold(nodes int) Option {
	option.AtLeast("stampit.WithShareThreshold", nodes, 1)
	return func(s *scheme) { s.shareAbove = nodes }
}

// WithSweepThreshold sets how many nodes a pinned handle keeps before it tries to
// free them without leaving, at least 1. If readers hold them back, it tries again after as
// many more. The default is 40.
func WithSweepThreshold(nodes int) Option {
	option.AtLeast("stampit.WithSweepThreshold", nodes, 1)
	return func(s *scheme) { s.sweepAbove = nodes }
}

// WithLeaseLength sets for how many calls a busy handle stays in the pool with one stamp,
// at least 1. The default is 256. A handle counts as busy once it has made more than half
// that many calls at a rate of 10,000 a second or more. A longer lease makes calls cheaper
// and frees later: garbage that no reader holds back waits for up to five leases' worth of
// the handle's calls, or for the domain's timer if the handle stops calling.
func WithLeaseLength(calls int) Option {
	option.AtLeast("stampit.WithLeaseLength", calls, 1)
	return func(s *scheme) { s.leaseLength = min(calls, maxLeaseLength) }
}

// WithoutLeases makes every call enter and leave the pool, as in the paper, and as a region
// always does. A retired node is then freed as soon as the last reader that entered before
// the retire leaves, by that reader's own call. In return, calls outside a region take
// several times as long.
func WithoutLeases() Option { return func(s *scheme) { s.leaseLength = 0 } }

// New returns the Stamp-it scheme.
func New(opts ...Option) reclaim.Scheme {
	return option.Apply("stampit.New", scheme{shareAbove: 20, sweepAbove: 40, leaseLength: 256, firstStamp: stampStep}, opts)
}

type scheme struct {
	shareAbove, sweepAbove int
	leaseLength            int // 0 for no leases
	firstStamp             uint64
	firstTag               uint32
}

func (s scheme) NewPlan() reclaim.Plan {
	p := newPool(s.firstStamp, s.firstTag)
	return reclaim.Plan{Name: "stampit", Join: func(m *reclaim.Member) reclaim.Hooks {
		t := &thread{scheme: s, member: m, pool: p, pace: newPace(s.leaseLength)}
		t.takeBlock()
		return reclaim.Hooks{Pin: t.enter, Unpin: t.leave, Retire: t.retire, Release: t.share, Collect: t.collect, Drop: t.drop}
	}}
}

// A thread is the scheme's state for one member, whose Word holds its block.
type thread struct {
	_ atomicx.Pad
	scheme
	member *reclaim.Member
	pool   *pool
	block  index

	lease    uint64 // what the thread put in its block's lease word, or 0
	inRegion bool   // the member was pinned by a region, not by a guard
	wasLast  bool   // the thread has raised the tail, and not yet freed from the shared list
	older    int    // how many of the kept nodes were retired before the thread entered
	pace     pace
	recalled []recall
	_        atomicx.Pad
}

func (t *thread) takeBlock() {
	t.block = t.pool.newBlock()
	t.pool.at(t.block).owner.Store(t.member)
	t.member.Word().StoreRelease(uint64(t.block))
}

func (t *thread) drop() {
	if t.endLease() {
		t.pool.remove(t.block)
	}
	t.pool.freeBlock(t.block)
}

func (t *thread) enter() {
	t.inRegion = !t.member.Guarded()
	if t.endLease() {
		if !t.inRegion {
			return // the old stamp will do for one more call
		}
		t.wasLast = t.pool.remove(t.block)
	}
	t.pool.push(t.block)
}

func (t *thread) retire(n reclaim.Node) {
	// The head holds the next stamp to give out. Whoever may hold n entered
	// earlier, and has a lower one.
	t.member.Keep(n, t.pool.nextStamp())
	if t.lease != 0 {
		t.member.KeepNext(t.leaseLength, &t.pool.at(head).stamp) // the renewal frees
		return
	}
	if kept := t.member.Kept(); t.older > 0 && kept > t.sweepAbove {
		t.member.FreeKept(t.pool.lowestStamp())
		t.older -= kept - t.member.Kept()
	}
	room := t.sweepAbove - t.member.Kept()
	if t.older <= 0 {
		room = longRun * min(t.sweepAbove-1, longRun) // our own stamp holds back all the rest
	} else if room < 0 {
		room = t.sweepAbove - 1 // a reader is in the way, so try again after as many more
	}
	t.member.KeepNext(room, &t.pool.at(head).stamp)
}

// longRun is how many times more retires skip the hook while nothing can come of it.
const longRun = 32

func (t *thread) leave() {
	m, leased := t.member, t.lease != 0
	// If the lease was taken from us, we do not know who was last.
	last := leased && !t.endLease() || t.pool.remove(t.block) || t.wasLast
	t.wasLast = false
	lowest := t.pool.lowestStamp()
	m.FreeKept(lowest)
	if last {
		t.freeShared(lowest)
	}
	if t.pace.count(1); t.inRegion {
		t.pace.calls = 0 // regions earn no lease
	}
	if t.pool.hasLeases() && t.hasGarbage() && t.pace.mayRecall(leased, lowest) {
		t.recallAndFree()
	}
	switch {
	case t.pace.busy():
		if m.Kept() > maxKeptOnLease {
			t.share()
		}
		t.startLease()
	case m.Kept() > t.shareAbove:
		t.share()
	}
	if t.older = m.Kept(); t.older > 0 && t.lease == 0 {
		m.KeepNext(0, nil)
	}
}

func (t *thread) hasGarbage() bool { return t.member.Kept() > 0 || t.member.HasShared() }

func (t *thread) recallAndFree() {
	t.recallLeases()
	lowest := t.pool.lowestStamp()
	t.member.FreeKept(lowest)
	t.freeShared(lowest)
}

// share leaves the member's garbage to the last thread.
func (t *thread) share() {
	lowest := t.pool.lowestStamp()
	t.member.FreeKept(lowest)
	t.member.Share()
	// If the tail has moved, the last thread may have come and gone without
	// seeing the list.
	if now := t.pool.lowestStamp(); now != lowest {
		t.freeShared(now)
	}
}

// freeShared goes again if the tail moved while it had the list in hand, since
// whoever moved it found nothing, and may have been the last thread of all.
func (t *thread) freeShared(lowest uint64) {
	for t.member.HasShared() {
		t.member.FreeShared(lowest)
		now := t.pool.lowestStamp()
		if now == lowest {
			return
		}
		lowest = now
	}
}

func (t *thread) collect() {
	if !t.member.Pinned() {
		// Entering and leaving brings the tail up to date.
		t.enter()
		t.pool.remove(t.block)
	}
	if t.recallAndFree(); t.hasGarbage() {
		t.blameOldest()
	}
}

func (t *thread) blameOldest() {
	var oldest *reclaim.Member
	var lowest uint64
	for m := t.member.First(); m != nil; m = m.Next() {
		b := t.pool.at(index(m.Word().Load()))
		stamp := b.stamp.Load()
		if stamp&notInList == 0 && b.owner.Load() == m && (oldest == nil || garbage.After(lowest, stamp)) {
			oldest, lowest = m, stamp
		}
	}
	if oldest != nil {
		t.member.Blame(oldest, lowest)
	}
}
