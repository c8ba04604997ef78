// Package guard holds the state of a member's guards and regions, and the protocol by
// which a guard protects a node.
//
// Only the member's holder writes that state. Other members read the list of records,
// what each shows, and the member's Word. A hook may find nodes safe. Their finalizers run
// last, when that state is whole again.
package guard

import (
	"unsafe"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/memory/slab"
)

// Mode is a reclaim.Protection.
type Mode uint8

// The modes.
const (
	ByRegion Mode = iota
	ByAddress
	ByEra
	ByCall
)

// Record is the state behind one guard. It shares no cache line with another member's.
type Record struct {
	_ [max(atomicx.CacheLine, unsafe.Sizeof(recordFields{})) - unsafe.Sizeof(recordFields{})]byte
	recordFields
}

type recordFields struct {
	// Target is the marked pointer that the guard holds. With the heavy fence scans
	// read it: under ByAddress it is the hazard pointer, and under ByEra the era
	// counts only while there is a target.
	Target atomicx.Uint64
	// shown is what the record shows to scans otherwise: an address, an era, 0 if
	// it needs none, or unused.
	shown atomicx.Uint64
	// While *enough equals shown, a plain store to Target protects a node. It points
	// to fixed.zero, to fixed.never, or under ByEra to the clock.
	enough *atomicx.Uint64
	// arenaID is that of Arena, for those who would give that arena's memory back.
	arenaID atomicx.Uint64

	Set      *Set
	Arena    *alloc.Arena // of the last guard
	nextFree *Record
	older    *Record // the set's records, newest first; never changes
}

// unused is shown by a record without a guard. It is no address and no era.
const unused = 1 << 63

var fixed struct {
	_           atomicx.Pad
	zero, never atomicx.Uint64 // 0, and a value that no record shows
	_           atomicx.Pad
}

func init() { fixed.never.Init(unused >> 1) }

// The messages for a guard that is not open.
const (
	UsedAfterRelease = "reclaim: use of a released guard, or guard released twice"
	NeverOpened      = "reclaim: use of a zero GuardPtr; a guard comes from Arena.Guard"
)

// Opened returns r, and panics if it is that of a zero GuardPtr.
func (r *Record) Opened() *Record {
	if r == nil {
		panic(NeverOpened)
	}
	return r
}

// Unused reports whether the record has no guard.
func (r *Record) Unused() bool { return r.shown.Own() == unused }

// The slow paths of the next functions are parameters, because the inliner charges far
// less for a call to a parameter.
//
// Publish, then read again. If a scan's fence comes after our store, the scan sees the
// record and keeps the node. If it comes before, the node was unlinked already, so the
// second load differs and we try again. Under ByRegion nobody reads the record, and the
// second load is spare but nearly free.
//
// Under ByEra the era was up before the link was read, and is current after. So the node
// was born no later, and will be retired no earlier.

// Acquire protects what link holds, and returns it.
func Acquire(r *Record, link *atomicx.Uint64, slowly func(*Record, *atomicx.Uint64) uint64) (word uint64) {
	if r != nil {
		word = link.Load()
		r.Target.StoreLight(word)
		if link.Load() == word && r.shown.OwnEquals(r.enough) {
			return
		}
	}
	return slowly(r, link)
}

// AcquireSlowly is the slow path of Acquire.
func AcquireSlowly(r *Record, link *atomicx.Uint64) uint64 {
	for {
		word := link.Load()
		if r.Opened().Target.StoreLight(word); r.Protect(link) {
			return word
		}
	}
}

// AcquireIfCheap protects word if link holds it, and no call is needed.
func AcquireIfCheap(r *Record, link *atomicx.Uint64, word uint64) bool {
	r.Target.StoreLight(word)
	return (link.Load()^word)|(r.enough.Load()^r.shown.Own()) == 0 // one branch for both
}

// AcquireIfEqual protects word if link holds it.
func AcquireIfEqual(r *Record, link *atomicx.Uint64, word uint64, slowly func(*Record, *atomicx.Uint64) bool) bool {
	return r != nil && AcquireIfCheap(r, link, word) || slowly(r, link)
}

// Protect is the slow path of AcquireIfEqual. It shows what r.Target needs, and reports
// whether link still held that then. If not, it leaves the guard empty.
func (r *Record) Protect(link *atomicx.Uint64) (ok bool) {
	s, word := r.Opened().Set, r.Target.Own()
	address := slab.AddressOf(word)
	switch {
	case r.Unused(): // Reset panics
	case s.mode == ByCall:
		// Look before protecting: the caller's pointer may be of any age, and a scheme
		// may write to the header of the node that it is asked to protect.
		if s.probing.StoreFenced(1, !s.heavyFence); link.Load() != word {
			// The link has moved on.
		} else if doomed := s.Doomed.Load(); doomed != nil && (*doomed)(address) {
			// A link that leads to a doomed slot lies in a removed node. The caller
			// will find that out, and needs no protection.
			r.move(0, s.hooks.Protect)
			ok = link.Load() == word && s.Doomed.Load() == doomed
		} else {
			r.move(address, s.hooks.Protect)
			ok = link.Load() == word
		}
		s.probing.StoreRelease(0)
	case link.Load() != word:
	case r.enough == &fixed.zero:
		return true
	case s.mode == ByAddress:
		r.shown.Store(uint64(address))
		ok = link.Load() == word
	default:
		ok = r.showEra(link, word)
	}
	if !ok {
		r.Reset()
	}
	s.Retired.Finish()
	return ok
}

// move takes the record from the node that it shows to another, under ByCall.
func (r *Record) move(to uintptr, hook func(next, prev alloc.Node)) {
	if from := uintptr(r.shown.Own()); from != to {
		r.shown.StoreRelease(uint64(to))
		hook(alloc.NodeAt(to), alloc.NodeAt(from))
	}
}

func (r *Record) showEra(link *atomicx.Uint64, word uint64) bool {
	for era := r.enough.Load(); era != r.shown.Own(); era = r.enough.Load() {
		if r.shown.Publish(era, r.Set.heavyFence); link.Load() != word {
			return false
		}
	}
	return true
}

// Quiet reports whether to clear Target is all that Reset has to do.
func (r *Record) Quiet() bool { return r.shown.Own()&r.Set.toWithdraw == 0 }

// Reset ends the protection of the record's node.
func (r *Record) Reset() {
	r.Target.StoreLight(0)
	if r.Quiet() {
		return
	}
	if r.Unused() {
		panic(UsedAfterRelease)
	}
	if s := r.Set; s.mode == ByCall {
		s.probing.StoreRelease(1) // whoever finds the record empty sees this
		r.move(0, s.hooks.Protect)
		s.probing.StoreRelease(0)
	} else {
		r.shown.StoreRelease(0)
	}
}
