//go:build reclaimcheck || reclaimsim

package reclaim

import (
	"sync"
	"sync/atomic"

	"github.com/reclaim/reclaim/internal/core/member"
	"github.com/reclaim/reclaim/internal/memory/slab"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/sim"
	"github.com/reclaim/reclaim/internal/memory/ledger"
)

// What the checked build knows of handles, guards and regions. For nodes, see
// package ledger. None of it goes through atomicx, so that it adds no steps for
// the explorer.

const checked = true

// Here each borrow gets a Handle of its own, so that a released one is known
// for ever.
type memberRef struct {
	member   *Member
	busy     atomic.Bool // a call into the library is running
	released atomic.Pointer[ledger.Stack]
}

// memberChecks says where a member was borrowed, and where its guards and regions opened.
type memberChecks struct {
	handle *Handle // of this borrow

	mu       sync.Mutex
	borrowed ledger.Stack
	held     bool
	open     map[*opening]struct{}
}

func (h *Handle) core() *member.Member  { return h.member().inner() }
func handleOf(m *member.Member) *Handle { return memberOf(m).checks.handle }

func (m *Member) withChecks(h member.Hooks) member.Hooks {
	h.Pinned, h.Lent, h.Released = m.notePin, m.lend, func() { m.checks.handle.expire() }
	h.Describe = func() string { return m.checks.describe(false) }
	return h
}

func (m *Member) lend() {
	m.notePin()
	m.checks.mu.Lock()
	defer m.checks.mu.Unlock()
	m.checks.handle, m.checks.borrowed, m.checks.held = &Handle{memberRef{member: m}}, ledger.Origin(), true
}

func (m *Member) notePin() {
	if !sim.Active() { // or the trace tells more
		m.core.Suspect.SetPinned(ledger.Here())
	}
}

func (c *memberChecks) describe(handleToo bool) string {
	c.mu.Lock()
	defer c.mu.Unlock()
	var places ledger.Places
	if handleToo && c.held {
		places.Add("handle borrowed", c.borrowed)
	}
	for o := range c.open {
		places.Add(o.kind+" opened", o.at)
	}
	return places.String()
}

func (d *Domain) describeHeld() (text string) {
	for e := range d.roster.All {
		if len(text) < 16<<10 {
			text += memberOf(e).checks.describe(true)
		}
	}
	return text
}

func (d *Domain) describeLive() string {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.arenas.DescribeLive()
}

func (h *Handle) member() *Member {
	if stack := h.ref.released.Load(); stack != nil {
		h.ref.member.domain.mustBeOpen()
		ledger.Fail("use of a released handle, or handle released twice\nreleased at:\n%v", *stack)
	}
	return h.ref.member
}

func (h *Handle) expire() {
	stack := ledger.Origin()
	h.ref.released.Store(&stack)
	c := &h.ref.member.checks
	c.mu.Lock()
	defer c.mu.Unlock()
	c.held = false
}

// enter and leave bracket each call into the library, but for its finalizers.
func (h *Handle) enter() *Handle {
	if h == nil {
		panic("reclaim: nil handle")
	}
	if h.ref.busy.Swap(true) {
		others := ""
		if !sim.Active() {
			others = "\n\n" + ledger.AllStacks()
		}
		ledger.Fail("one handle used by two goroutines at once%s", others)
	}
	return h
}

func (h *Handle) leave() { h.ref.busy.Store(false) }

// A use tells one guard or region from the next.
type use struct{ *opening }

type opening struct {
	kind   string
	handle *Handle
	at     ledger.Stack
	ended  bool
	holds  uintptr // a guard's node
}

func (h *Handle) newUse(kind string) use {
	o, c := &opening{kind: kind, handle: h, at: ledger.Origin()}, &h.ref.member.checks
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.open == nil {
		c.open = map[*opening]struct{}{}
	}
	c.open[o] = struct{}{}
	return use{o}
}

// end reports whether the use had not ended yet.
func (u use) end() bool {
	c := &u.handle.ref.member.checks
	c.mu.Lock()
	defer c.mu.Unlock()
	was := u.ended
	delete(c.open, u.opening)
	u.hold(0)
	u.ended = true
	return !was
}

func (u use) hold(node uintptr) {
	ledger.MoveGuard(u.holds, node)
	u.holds = node
}

func (u use) check() {
	if u.opening == nil {
		panic(member.NeverOpened)
	}
	if u.ended {
		ledger.Fail("use of a released guard, or guard released twice")
	}
}

// enter begins a call on a guard, which reads link unless that is nil.
func (u use) enter(r *member.Record, link *atomicx.Uint64) call {
	u.check()
	c := call{u, r, link}
	c.checkLink()
	u.handle.enter()
	return c
}

type call struct {
	use
	record *member.Record
	link   *atomicx.Uint64
}

func (c call) checkLink() {
	if c.link != nil {
		word := c.link.Peek()
		checkedWord{Uint64: c.link}.mustNotBeFreed(word)
		c.record.Arena.Census.MustKnow(slab.AddressOf(word), "guard of another arena or domain")
	}
}

func (c call) leave() {
	if c.handle.leave(); !c.ended {
		c.hold(slab.AddressOf(c.record.Target.Own()))
	}
	c.checkLink()
}
