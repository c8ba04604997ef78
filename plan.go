package reclaim

import (
	"fmt"
	"unsafe"

	"github.com/reclaim/reclaim/internal/core/alloc"

	"github.com/reclaim/reclaim/internal/memory/slab"
)

// Protection says what a guard must do to protect a node.
type Protection uint8

const (
	// ByRegion asks nothing of it. It is enough that the handle is pinned.
	ByRegion Protection = iota
	// ByAddress has it show the node's address, which [Member.Nodes] reads.
	ByAddress
	// ByEra has it show the value of [Plan.Clock], which [Member.Eras] reads.
	// The clock must always be odd.
	ByEra
	// ByCall has it call [Hooks.Protect]. See also [Member.CountingHooks].
	ByCall
)

// Plan is what a [Scheme] sets up for one domain. Write it with field names, as
// it may gain fields.
type Plan struct {
	// Name identifies the scheme in Stats and in errors.
	Name string
	// Protection says what a guard does for each node.
	Protection Protection
	// Clock, if not nil, is read into each new node's [Node.Header].
	Clock *Word
	// Counted gives each slot a [Node.Header] that outlives its node, for a
	// count that late readers may touch. Slabs then stay until their arena is
	// closed, [Arena.Free] goes through [Hooks.Retire], and [Member.Free] accepts
	// a Node from [Hooks.Protect]. A free slot's Header goes back to 0 if its page
	// is needed for something else under a limit, but never while a guard holds
	// the slot or a Protect may touch it. Counted excludes Clock.
	Counted bool
	// Bounded claims that a stalled guard holds back a bounded number of nodes.
	// Package reclaimtest checks the claim.
	Bounded bool
	// Join is called for each new member, before others can see it, and by
	// many goroutines at once.
	Join func(m *Member) Hooks
}

// Hooks are a scheme's calls for one [Member]. Retire and Collect are required,
// and a nil hook costs nothing. Write Hooks with field names, as it may gain
// fields.
//
// A member's hooks run one at a time. No finalizer runs inside one: a node that
// a hook frees is finalized after it returns. For that reason only Unpin,
// LastGuard, Protect, Retire, Collect and Release may free nodes.
type Hooks struct {
	// Borrow is called when the member starts to be held.
	Borrow func()
	// Release is called before the member stops being held, if it keeps nodes.
	// Those that it leaves there are still reached by Drain and the timer.
	Release func()
	// Drop is called when the domain drops the member, which is not held.
	Drop func()

	// Pin is called when a guard or region opens and neither kind was open.
	Pin func()
	// Unpin is called when the last guard or region has closed.
	Unpin func()
	// FirstGuard is called when a guard opens and no other was open, after Pin.
	FirstGuard func()
	// LastGuard is called when the last guard has closed, before Unpin.
	LastGuard func()
	// Quiesce is called by New, a Retire of nil and Handle.Quiesce, when the member
	// is not pinned.
	Quiesce func()

	// Protect moves one guard from prev to next, under ByCall. Either may be
	// nil. The caller then reads the link again to see if it was in time, so
	// next may have been freed already.
	Protect func(next, prev Node)

	// Retire takes over a node that was unlinked. The scheme must see to it
	// that the node is freed once, when no guard can hold it. The member is
	// pinned and has a guard open, if only for this call. See also
	// [Member.KeepNext].
	Retire func(n Node)
	// Collect frees all of the kept and shared nodes that it can, however few,
	// and calls [Member.Blame] for whoever holds back the rest. Drain, the timer,
	// the byte budget and a full arena call it, after sharing what other
	// members keep. So does a retire after members were dropped with nodes, so a
	// scheme need not hand on their counts. The member may be pinned.
	Collect func()
}

func (p *Plan) check() {
	switch {
	case p.Join == nil:
		p.refuse("has no Join")
	case p.Protection > ByCall:
		p.refuse("has an unknown Protection")
	case p.Protection == ByEra && p.Clock == nil:
		p.refuse("protects ByEra and has no Clock")
	case p.Counted && p.Clock != nil:
		p.refuse("is Counted and has a Clock, but a node has one Header")
	}
}

func (p *Plan) checkHooks(h *Hooks) {
	switch {
	case h.Retire == nil || h.Collect == nil:
		p.refuse("lacks a Retire or Collect hook")
	case p.Protection == ByCall && h.Protect == nil:
		p.refuse("protects ByCall and has no Protect hook")
	}
}

func (p *Plan) refuse(why string) { panic(fmt.Sprintf("reclaim: scheme %q %s", p.Name, why)) }

func (p *Plan) headerWords() int {
	switch {
	case p.Counted:
		return alloc.CountedWords
	case p.Clock != nil:
		return alloc.SchemeWord + 1
	default:
		return alloc.SchemeWord
	}
}

// Lease lets a member open and close guards without calling the scheme's hooks. A scheme
// grants one with [Member.Lease]. It concerns only outermost guards: those that open while
// the member has no other guard open.
//
// When such a guard opens, the domain does not call the hooks Pin and FirstGuard. It stores
// Inside in the member's [Member.Word], and then checks that Watch still holds the value
// While. When the guard closes, the domain does not call LastGuard and Unpin. It stores
// Outside, and checks Watch again. If a check fails, the domain leaves the Word at Outside
// and calls the hooks after all.
//
// With a lease the hooks therefore do not come in pairs: a guard may open without them and
// close with them. That is always so for the last guard that a lease covers. Entering or
// leaving a region ends the lease, and later guards use the hooks. The Release hook is not
// called while a lease has guards left. Write a Lease with field names, as it may gain
// fields.
type Lease struct {
	// Guards is how many outermost guards the lease covers.
	Guards int
	// Watch is a word that anyone may change in order to end the lease.
	Watch *Word
	// While is the value of Watch for which the lease holds.
	While uint64
	// Inside is stored in the member's Word when a guard opens, and Outside when it closes.
	Inside, Outside uint64
	// Fenced makes the store of Inside a full fence. Without it, another member that reads
	// Outside from the Word may rely on that only if it has called [Member.Fence] first. After
	// a lease that is not Fenced, and whose Inside and Outside differ, an arena with a limit
	// has [Hooks.Collect] called when it is nearly full, or a 64th of it has been retired, so that
	// the scheme can end the lease.
	Fenced bool
	// Recallable makes a lease that is cheaper than one with a Watch, and uses no field but
	// Guards. The domain stores nothing in the Word. Another member ends the lease by
	// [Member.Recall], and learns from [Member.Idle] whether a guard is open. An arena with a
	// limit collects, as it does after a lease that is not Fenced.
	Recallable bool
}

// outlastsItsGuards reports whether only a fence can show that the member is not reading.
func (l *Lease) outlastsItsGuards() bool { return l.Recallable || !l.Fenced && l.Inside != l.Outside }

// Node is a node as a scheme sees it.
type Node alloc.Node

// Address identifies the node's slot. It is 0 for nil.
func (n Node) Address() uintptr { return alloc.Node(n).Address() }

// Header returns the scheme's word in the node's slot. There is one only if the
// [Plan] has a Clock or is Counted.
func (n Node) Header() *Word { return slab.At[Word](n.Address() - 8*(alloc.SchemeWord+1)) }

// forInnerNodes turns a function on Nodes into the same function on alloc.Nodes, which
// are laid out alike. A wrapper would cost a call for each node.
func forInnerNodes[To, From any](f From) To { return *(*To)(unsafe.Pointer(&f)) }
