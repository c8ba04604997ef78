package main

import "github.com/reclaim/reclaim"

// timestamps is a scheme with a clock for each domain. A reader shows the time at
// which it entered, and a retired node is due at the clock's next tick. A sweep
// ticks, finds the oldest reader, and frees what was due by that reader's time.
//
// It is Stamp-it's rule with a scan in place of the Stamp Pool.
type timestamps struct {
	// batch is how many nodes a member retires between sweeps.
	batch int
}

// NewPlan makes all state, since one scheme value may serve many domains.
func (s timestamps) NewPlan() reclaim.Plan {
	clock := new(reclaim.Word)
	clock.Store(idle + 1)
	return reclaim.Plan{
		Name:       "timestamps",
		Protection: reclaim.ByRegion,
		Join: func(m *reclaim.Member) reclaim.Hooks {
			t := &thread{member: m, clock: clock, batch: s.batch}
			return reclaim.Hooks{Pin: t.enter, Unpin: t.leave, Retire: t.retire, Collect: t.sweep}
		},
	}
}

// idle is the Word of a member that is not pinned. Any other value is the time of
// its announcement.
const idle = 0

// A thread is the state of one member. Its hooks run one at a time.
type thread struct {
	member  *reclaim.Member
	clock   *reclaim.Word
	batch   int
	retired int // since the last sweep
}

// enter needs a full Store. If a sweep reads the Word after it, the sweep sees us.
// If before, then all that it frees was unlinked before we read any link.
func (t *thread) enter() { t.member.Word().Store(t.clock.Load()) }

func (t *thread) leave() {
	t.member.Word().StoreRelease(idle)
	if t.retired >= t.batch {
		t.sweep()
	}
}

// retire runs after the unlink, so a reader that sees the next tick cannot reach n.
func (t *thread) retire(n reclaim.Node) {
	t.member.Keep(n, t.clock.Load()+1)
	t.retired++
}

func (t *thread) sweep() {
	t.retired = 0
	// The limit starts at the tick, not at infinity: others may share nodes
	// during the scan, which a reader that the scan has passed may hold.
	limit := t.clock.Add(1)
	var oldest *reclaim.Member
	for m := t.member.First(); m != nil; m = m.Next() {
		if entered := m.Word().Load(); entered != idle && entered < limit {
			oldest, limit = m, entered
		}
	}
	t.member.FreeKept(limit)
	// The domain moves nodes to the shared list too, so every sweep looks there.
	t.member.FreeShared(limit)
	if oldest != nil && (t.member.Kept() > 0 || t.member.HasShared()) {
		t.member.Blame(oldest, limit)
	}
}
