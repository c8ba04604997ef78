// Package hazardera implements hazard eras.
//
// A clock ticks as nodes are retired, and each node records the eras of its birth
// and its retirement. A guard shows the era in which it read its node. A node is
// freed when no guard shows an era in its lifetime. A region does nothing.
//
//   - Stalled reader: holds back the nodes that were alive when it read, and no
//     later ones.
//   - Progress: lock-free.
//   - Cost: a load of the clock for each node that is read, and a store only when
//     the era has changed. A word of header for each node, and a shared write for
//     each retire.
//   - Pick it for bounded garbage with long searches, where hazard pointers would
//     need a fence for each node: anywhere but on linux/amd64.
//
// The algorithm is from Pedro Ramalhete and Andreia Correia, "Hazard Eras:
// Non-Blocking Memory Reclamation", 2017.
package hazardera

import (
	"cmp"
	"slices"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/option"
	"github.com/reclaim/reclaim/internal/core/garbage"
	"github.com/reclaim/reclaim/internal/scheme/pace"
)

// Option is an option of [New].
type Option func(*scheme)

// WithScanThreshold makes a handle scan after so many retires, at least 1. The
// default is that of package hazard.
func WithScanThreshold(nodes int) Option {
	option.AtLeast("hazardera.WithScanThreshold", nodes, 1)
	return func(s *scheme) { s.threshold = nodes }
}

// WithAdvanceInterval makes a handle advance the clock after so many retires, at
// least 1. The default is 1, as in the paper. More spares the shared write, and
// lets a stalled guard hold back that many more nodes for each handle.
func WithAdvanceInterval(retires int) Option {
	option.AtLeast("hazardera.WithAdvanceInterval", retires, 1)
	return func(s *scheme) { s.interval = retires }
}

// New returns the hazard eras scheme.
func New(opts ...Option) reclaim.Scheme {
	return option.Apply("hazardera.New", scheme{interval: 1, firstEra: 1}, opts)
}

// Eras are odd, so that the clock never reads 0, even when it wraps.
const eraStep = 2

type scheme struct {
	threshold, interval int
	firstEra            uint64
}

func (s scheme) NewPlan() reclaim.Plan {
	clock := &new(struct {
		_   atomicx.Pad
		era reclaim.Word
		_   atomicx.Pad
	}).era
	clock.Store(s.firstEra)
	return reclaim.Plan{
		Name: "hazardera", Protection: reclaim.ByEra, Clock: clock, Bounded: true,
		Join: func(m *reclaim.Member) reclaim.Hooks {
			t := &thread{member: m, clock: clock, scheme: s}
			return reclaim.Hooks{Retire: t.retire, Collect: t.collect}
		},
	}
}

type thread struct {
	_      atomicx.Pad
	member *reclaim.Member
	clock  *reclaim.Word
	scheme
	retired int     // since the last scan
	inEra   int     // since the last advance
	shown   []shown // oldest first
	_       atomicx.Pad
}

type shown struct {
	era    uint64
	holder *reclaim.Member
}

func byAge(a, b uint64) int { return cmp.Compare(int64(a-b), 0) }

func (t *thread) retire(n reclaim.Node) {
	era := t.clock.Load()
	t.member.Keep(n, era)
	if t.inEra++; t.inEra >= t.interval {
		t.inEra = 0
		t.clock.CompareAndSwap(era, era+eraStep) // or someone else just has
	}
	if t.retired++; t.retired >= pace.Batch(t.member, t.threshold) {
		t.scan()
	}
}

func (t *thread) collect() {
	if t.interval > 1 {
		t.clock.Add(eraStep) // or new readers would keep holding the last nodes
	}
	t.scan()
}

func (t *thread) scan() {
	t.member.Scan(pace.Quota(t.retired), t.look, t.held)
	t.retired = 0
}

func (t *thread) look() {
	t.shown = t.shown[:0]
	for m := t.member.First(); m != nil; m = m.Next() {
		for era := range m.Eras() {
			t.shown = append(t.shown, shown{era, m})
		}
	}
	slices.SortFunc(t.shown, func(a, b shown) int { return byAge(a.era, b.era) })
}

func (t *thread) held(n reclaim.Node, retiredIn uint64) bool {
	// Most nodes are older than every guard. Spare them the cache miss.
	if len(t.shown) == 0 || garbage.After(t.shown[0].era, retiredIn) {
		return false
	}
	i, _ := slices.BinarySearchFunc(t.shown, n.Header().Load(), func(s shown, born uint64) int { return byAge(s.era, born) })
	if i == len(t.shown) || garbage.After(t.shown[i].era, retiredIn) {
		return false
	}
	t.member.Blame(t.shown[i].holder, t.shown[i].era)
	return true
}
