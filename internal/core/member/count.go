package member

import (
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/inline"
	"github.com/reclaim/reclaim/internal/core/alloc"
	hs "github.com/reclaim/reclaim/internal/core/handshake"
	"github.com/reclaim/reclaim/internal/memory/slab"
)

// Under ByCall a guard may write to the header of a node that it has only seen in a link, which
// is a probe. If the scheme asks the core to count, that header is a count of guards above the
// retired flag. A retire sets the flag if the count is not 0, and whoever clears it frees the
// node. The top bits count how often it was set, which tells one stall from the next.
const (
	retiredFlag = 1
	oneGuard    = 2
	oneLife     = 1 << 40
	guardBits   = oneLife - oneGuard
)

func countOf(node uintptr) *atomicx.Uint64 { return slab.Header(node, alloc.SchemeWord) }

// probe is Protect under ByCall.
//
// It looks before it protects, since the caller's pointer may be of any age. It counts in
// before it reads the link again. If a retire's load comes after that, it sees the count. If it
// comes before, the node was unlinked already, and the caller will not use it.
func (r *Record) probe(link *atomicx.Uint64, word uint64) bool {
	m := r.Member
	state, due := m.Words.Own(), m.Retired.HasReady()
	m.Words.StoreFenced(state|hs.Probing, m.Words.Fenced)
	if link.Load() != word {
		return r.endProbe(false, due)
	}
	if m.roster.doomed.Load() != nil {
		return r.probeAmongDoomed(link, word, due)
	}
	if r.move(slab.AddressOf(word)) {
		return r.endProbe(link.Load() == word, due)
	}
	if link.Load() != word {
		return r.endProbe(false, due)
	}
	m.Words.StoreRelease(state)
	return true
}

// A link that leads to a doomed slot lies in a removed node. The caller will find that out, and
// needs no protection.
func (r *Record) probeAmongDoomed(link *atomicx.Uint64, word uint64, due bool) bool {
	roster, address := r.Member.roster, slab.AddressOf(word)
	if doomed := roster.doomed.Load(); doomed != nil && (*doomed)(address) {
		r.move(0)
		return r.endProbe(link.Load() == word && roster.doomed.Load() == doomed, due)
	}
	r.move(address)
	return r.endProbe(link.Load() == word, due)
}

// endProbe frees the node that the guard has left. If other nodes were due before, it leaves all to
// a release. So a structure whose own nodes have no finalizer meets no panic in an Acquire.
func (r *Record) endProbe(protected, due bool) bool {
	r.Member.clear(hs.Probing)
	if !protected {
		r.Reset()
	}
	if due {
		r.Member.FinishLater()
	} else {
		r.Member.Retired.Finish()
	}
	return protected
}

// uncount takes the record off the node that it shows.
func (r *Record) uncount() {
	inline.Outer(func() {
		r.Member.set(hs.Probing) // whoever finds the record empty sees this
		r.move(0)
		r.Member.clear(hs.Probing)
	})
}

// move takes the record from the node that it shows to another. Either may be nil. It reports
// whether that may have made a node ready.
func (r *Record) move(to uintptr) (freed bool) {
	inline.Body(func() {
		m, from := r.Member, uintptr(r.shown.Own()&^nothing) // a node with a header is aligned
		if from == to {
			return
		}
		r.shown.StoreRelease(max(nothing, uint64(to)))
		if !m.hooks.Counts {
			m.hooks.Protect(alloc.NodeAt(to), alloc.NodeAt(from))
			freed = true
			return
		}
		if to != 0 {
			CountIn(to)
		}
		if from != 0 {
			freed = m.CountOut(from)
		}
	})
	return
}

// CountIn counts a guard of a node.
func CountIn(node uintptr) { countOf(node).Add(oneGuard) }

// CountOut takes that back, and reports whether the node was waiting for it.
func (m *Member) CountOut(node uintptr) (last bool) {
	inline.Part(func() {
		if left := countOf(node).Sub(oneGuard); left%oneLife == retiredFlag {
			m.claimNode(node, left)
			last = true
		}
	})
	return
}

// claimNode tests the count and takes the flag in one step. That is Michael and Scott's
// correction: apart, a late reader could free the node a second time. If one has counted in
// meanwhile, the claim passes to it.
func (m *Member) claimNode(node uintptr, unguarded uint64) {
	if countOf(node).CompareAndSwap(unguarded, unguarded-retiredFlag) {
		m.Retired.Free(alloc.NodeAt(node).Unstash())
	}
}

// Uncounted reports whether no guard holds an unlinked node. Then none will.
func Uncounted(node uintptr) bool { return countOf(node).Load()&guardBits == 0 }

// RetireCounted frees a pending node, or leaves that to its last guard.
func (m *Member) RetireCounted(n alloc.Node) {
	for count := countOf(n.Address()); ; {
		old := count.Load()
		if old&guardBits == 0 {
			m.Retired.Free(n)
			return
		}
		if n.Stash(); count.CompareAndSwap(old, old+oneLife|retiredFlag) {
			return
		}
	}
}

// Waiting reports whether a node is retired and waits for its guards. The token
// tells this wait from others.
func Waiting(node uintptr) (token uint64, waits bool) {
	count := countOf(node).Load()
	return uint64(node) ^ count&^guardBits, count&retiredFlag != 0
}
