// Package hazard implements hazard pointers, with as many as are needed.
//
// Each guard shows the address of its node. When a handle has retired enough
// nodes it reads all guards, and frees the nodes that none shows. A region does
// nothing.
//
//   - Stalled reader: holds back only the nodes that it guards.
//   - Progress: lock-free, and AcquireIfEqual is wait-free.
//   - Cost: a store and a second load for each node that is read. On linux/amd64
//     the store is a plain one and each scan pays for a membarrier(2) instead;
//     elsewhere it is a full fence, which makes a long search several times slower.
//   - Pick it when readers may block or hold nodes for long, and garbage must stay
//     bounded.
//
// The algorithm is from Maged Michael, "Hazard Pointers: Safe Memory Reclamation
// for Lock-Free Objects", 2004.
package hazard

import (
	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/option"
	"github.com/reclaim/reclaim/internal/scheme/pace"
)

// Option is an option of [New].
type Option func(*scheme)

// WithScanThreshold makes a handle scan after so many retires, at least 1. By
// default it scans above 100 plus twice the guard slots of all handles, and where
// a scan costs a membarrier, not before 4,096.
func WithScanThreshold(nodes int) Option {
	option.AtLeast("hazard.WithScanThreshold", nodes, 1)
	return func(s *scheme) { s.threshold = nodes }
}

// New returns the hazard pointer scheme.
func New(opts ...Option) reclaim.Scheme { return option.Apply("hazard.New", scheme{}, opts) }

type scheme struct{ threshold int }

func (s scheme) NewPlan() reclaim.Plan {
	scans := &new(struct {
		_     atomicx.Pad
		count reclaim.Word
		_     atomicx.Pad
	}).count
	return reclaim.Plan{
		Name: "hazard", Protection: reclaim.ByAddress, Bounded: true,
		Join: func(m *reclaim.Member) reclaim.Hooks {
			t := &thread{member: m, threshold: s.threshold, scans: scans}
			return reclaim.Hooks{Retire: t.retire, Collect: t.scan}
		},
	}
}

type thread struct {
	_         atomicx.Pad
	member    *reclaim.Member
	threshold int
	// retired counts the retires since the last scan, and those that KeepNext
	// is still to cover.
	retired int
	// scans counts the scans of all members. It stamps the nodes, which tells the
	// stall on a reused address from the one before, whoever freed that node.
	scans *reclaim.Word
	_     atomicx.Pad
}

func (t *thread) retire(n reclaim.Node) {
	t.member.Keep(n, t.scans.Load())
	t.retired++
	if left := pace.Batch(t.member, t.threshold) - t.retired; left > 0 {
		t.retired += t.member.KeepNext(min(left-1, recheckEvery), t.scans)
		return
	}
	t.scan()
}

// The number of slots may fall, and the batch with it.
const recheckEvery = 256

func (t *thread) scan() {
	t.member.ScanAddresses(pace.Quota(t.retired))
	t.member.KeepNext(0, nil)
	t.scans.Add(1)
	t.retired = 0
}
