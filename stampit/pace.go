package stampit

import (
	"time"

	"github.com/reclaim/reclaim/internal/atomicx"
)

const (
	// busyGap is the longest mean time between the calls of a busy thread.
	busyGap = 100 * time.Microsecond
	// A thread recalls leases at most once in recallGap, or in recallLeases of its
	// own leases' worth of calls.
	recallGap    = time.Millisecond
	recallLeases = 4
)

// A pace decides when a thread takes a lease, and when it recalls those of others.
// Neither decision bears on safety.
//
// A lease is earned by half its length in calls, and a recall ends it. So whatever
// the others do, each fence that a lease causes is spread over that many calls.
type pace struct {
	length int           // of a lease, or 0
	calls  int           // since the rate was last taken
	since  time.Duration // when that was

	unrecalled int           // calls since the thread's last recall
	recalledAt time.Duration // when that was
	lowest     uint64        // the tail's stamp when the thread last asked
}

func newPace(length int) pace {
	now := atomicx.Now()
	return pace{length: length, since: now, recalledAt: now - recallGap}
}

func (p *pace) count(calls int) {
	p.calls += calls
	p.unrecalled = min(p.unrecalled+calls, recallLeases*p.length)
}

// busy reports whether the thread has earned a lease.
func (p *pace) busy() bool {
	if p.length == 0 || p.calls <= p.length/2 {
		return false
	}
	now, calls, since := atomicx.Now(), p.calls, p.since
	p.calls, p.since = 0, now
	return now-since <= time.Duration(calls)*busyGap
}

// mayRecall is asked by a thread that has left garbage behind. Busy threads renew
// their leases soon enough, so one that had a lease waits while the tail moves.
func (p *pace) mayRecall(leased bool, lowest uint64) bool {
	moved := lowest != p.lowest
	if p.lowest = lowest; leased && moved {
		p.unrecalled = 0
		return false
	}
	now := atomicx.Now()
	if p.unrecalled < recallLeases*p.length && now-p.recalledAt < recallGap {
		return false
	}
	p.unrecalled, p.recalledAt = 0, now
	return true
}
