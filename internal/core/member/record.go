package member

import (
	"unsafe"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/inline"
	"github.com/reclaim/reclaim/internal/core/alloc"
	hs "github.com/reclaim/reclaim/internal/core/handshake"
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

// protection is what a member's records need of its Mode.
type protection struct {
	firstShown *atomicx.Uint64 // what a new guard shows: nothing, or the current era
	enough     *atomicx.Uint64 // for each record
	// keepsEra says that an era counts only while its guard has a target, so that it may
	// outlast its node.
	keepsEra bool
	mode     Mode
}

func newProtection(mode Mode, clock *atomicx.Uint64, heavyFence bool) protection {
	p := protection{firstShown: &fixed.nothing, enough: &fixed.never, mode: mode}
	switch {
	case mode == ByEra && heavyFence:
		p.enough, p.firstShown, p.keepsEra = clock, clock, true
	case mode == ByEra:
		p.enough = clock
	case mode == ByRegion, mode == ByAddress && heavyFence:
		p.enough = &fixed.nothing
	}
	return p
}

// Record is the state behind one guard.
type Record struct {
	// Target is the marked pointer that the guard holds. With the heavy fence scans
	// read it: under ByAddress it is the hazard pointer, and under ByEra the era
	// counts only while there is a target.
	Target atomicx.Uint64
	// shown is what the record shows to scans otherwise: an address, an era, nothing,
	// or unused.
	shown atomicx.Uint64
	// While *enough equals shown, a plain store to Target protects a node. It points
	// to fixed.nothing, to fixed.never, or under ByEra to the clock.
	enough *atomicx.Uint64
	// arenaID is that of Arena, for those who would give that arena's memory back.
	arenaID atomicx.Uint64
	// closes is what the end of the guard adds to the member's state: it counts a call, and
	// takes the guard's flag away. Away from home it spoils the state for the fast path.
	closes hs.State

	Member *Member
	// partner is the other record at home, or for one away from home no guard's.
	partner *Record
	Arena   *alloc.Arena // of the last guard
	older   *Record      // the member's records, newest first; never changes
}

// padded is a record that shares no cache line with another member's, as its size is a multiple
// of one. The Record is not its first field, so the compiler knows that its address is not nil.
type padded struct {
	nextFree *padded
	_        [(cacheLine - (unsafe.Sizeof(uintptr(0))+unsafe.Sizeof(Record{}))%cacheLine) % cacheLine]byte
	Record
}

const cacheLine = max(atomicx.CacheLine, 8) // which is 0 on WebAssembly

func paddedOf(r *Record) *padded {
	return (*padded)(unsafe.Add(unsafe.Pointer(r), -int(unsafe.Offsetof(padded{}.Record))))
}

// What a record shows if it has no guard, and if its guard needs to show nothing. Neither is an
// address or an era.
const unused, nothing = 0, 2

var fixed struct {
	_              atomicx.Pad
	nothing, never atomicx.Uint64 // nothing, and a value that no record shows
	_              atomicx.Pad
}

func init() {
	fixed.nothing.Init(nothing)
	fixed.never.Init(1 << 62)
}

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
func Acquire(r *Record, link *atomicx.Uint64, slowly func(*Record, *atomicx.Uint64) uint64) uint64 {
	if r != nil {
		if word, again := r.Target.Mirror(link); word == again && r.shown.OwnEquals(r.enough) {
			return word
		}
	}
	return slowly(r, link)
}

// AcquireSlowly is the slow path of Acquire, which has set the target unless r is nil.
//
//go:noinline
func AcquireSlowly(r *Record, link *atomicx.Uint64) uint64 {
	for {
		if word := r.Opened().Target.Own(); r.protect(link, word) {
			return word
		}
		r.Target.StoreLight(link.Load())
	}
}

// AcquireIfCheap protects word if link holds it, and no call is needed.
func AcquireIfCheap(r *Record, link *atomicx.Uint64, word uint64) bool {
	r.Target.StoreLight(word)
	return link.LoadLight() == word && r.shown.OwnEquals(r.enough)
}

// AcquireIfEqual protects word if link holds it.
func AcquireIfEqual(r *Record, link *atomicx.Uint64, word uint64, slowly func(*Record, *atomicx.Uint64) bool) bool {
	return r != nil && AcquireIfCheap(r, link, word) || slowly(r, link)
}

// Protect is the slow path of AcquireIfEqual. It shows what r.Target needs, and reports
// whether link still held that then. If not, it leaves the guard empty.
//
//go:noinline
func (r *Record) Protect(link *atomicx.Uint64) bool { return r.protect(link, r.Opened().Target.Own()) }

func (r *Record) protect(link *atomicx.Uint64, word uint64) (ok bool) {
	inline.Outer(func() {
		m := r.Member
		switch {
		case r.Unused(): // Reset panics
		case m.mode == ByCall:
			ok = r.probe(link, word)
			return
		case link.Load() != word:
		case r.enough == &fixed.nothing:
			ok = true
		case m.mode == ByAddress:
			r.shown.Store(max(nothing, uint64(slab.AddressOf(word))))
			ok = link.Load() == word
		default:
			ok = r.showEra(link, word)
		}
		if !ok {
			r.Reset()
		}
	})
	return
}

func (r *Record) showEra(link *atomicx.Uint64, word uint64) bool {
	for era := r.enough.Load(); era != r.shown.Own(); era = r.enough.Load() {
		r.shown.StoreFenced(era, r.Member.Words.Fenced)
		if link.Load() != word {
			return false
		}
	}
	return true
}

// Reset ends the protection of the record's node.
func (r *Record) Reset() {
	r.Target.StoreLight(0)
	if r.shown.Own() != nothing {
		r.withdraw()
	}
}

func (r *Record) withdraw() {
	switch m := r.Member; {
	case r.Unused():
		panic(UsedAfterRelease)
	case m.mode == ByCall:
		r.uncount()
	case !m.keepsEra:
		r.shown.StoreRelease(nothing)
	}
}
