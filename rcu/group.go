package rcu

import (
	"context"
	"fmt"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
)

// Group ties read sections to deferred calls. A writer makes a resource
// unreachable, by any means, and defers its release. That runs once the group's
// sections that were open at the time have ended. All methods are safe for
// concurrent use, and may be called inside a section.
//
// An open section holds back every later call of its group, under all schemes. So a
// group's garbage is not bounded, even where that of the scheme is. Each call that
// waits counts in [reclaim.Stats.Pending], with its weight.
type Group struct {
	domain  *reclaim.Domain
	nodes   *reclaim.Arena[node]
	current reclaim.ConcurrentPtr[node] // nil once closed
	writers writers
}

// Time is cut into periods, one for each Defer. A section guards the node of the
// period it began in, and Defer retires that node. A section may outlast many
// periods, so a period's call waits for its own node's finalizer and for the call
// of the period before.
type period struct {
	call   func()
	weight int64
	next   *period
	done   reclaim.Word // how many of those two have happened
}

type node struct {
	period *period
	// due marks a node that was never current. It only carries a period whose
	// turn has come through the domain's own loop of finalizers, which bounds
	// the work of one call and survives a panic.
	due bool
}

const closedGroup = "rcu: use of a closed Group"

// NewGroup returns a group in d.
func NewGroup(d *reclaim.Domain) *Group {
	g := &Group{domain: d}
	g.nodes = reclaim.NewArena[node](d,
		reclaim.WithFinalizer(g.finalize),
		reclaim.WithWeight(func(n *node) int64 { return n.period.weight }))
	h := d.Handle()
	defer h.Release()
	first := new(period)
	first.done.Store(1) // nothing comes before it
	g.current.Init(g.newNode(h, node{period: first}))
	return g
}

func (g *Group) newNode(h *reclaim.Handle, n node) reclaim.MarkedPtr[node] {
	p := g.nodes.New(h)
	*p.Get() = n
	return p
}

func (g *Group) finalize(h *reclaim.Handle, n *node) {
	p := n.period
	// The domain takes this node for freed, and the call may have to wait on.
	if !n.due {
		if g.domain.AddPending(1, p.weight); p.done.Add(1) < 2 {
			return
		}
		g.domain.AddPending(-1, -p.weight)
	}
	defer func() {
		if next := p.next; next != nil && next.done.Add(1) == 2 {
			g.domain.AddPending(-1, -next.weight)
			g.nodes.Free(h, g.newNode(h, node{period: next, due: true}))
		}
	}()
	if p.call != nil {
		p.call()
	}
}

// Read calls f inside a read section.
func (g *Group) Read(f func()) {
	s := g.Enter()
	defer s.Leave()
	f()
}

// Enter opens a read section, which the caller must leave. Sections nest.
func (g *Group) Enter() Section {
	guard, h := g.nodes.BorrowGuard()
	return Section{handle: h, guard: guard, borrowed: true}.enter(g)
}

// Defer has f called once, after every section that is open now has ended. It does
// not wait, though f may run before it returns. A group's calls run one at a time,
// in the order of their Defers. f may use the group, but for Synchronize.
func (g *Group) Defer(f func()) { g.DeferWeighted(0, f) }

// DeferWeighted is like Defer for a call that will free so many bytes, at least 0.
// They count against [reclaim.WithByteBudget] until the call is due.
func (g *Group) DeferWeighted(bytes int64, f func()) {
	h := g.domain.Handle()
	defer h.Release()
	g.On(h).DeferWeighted(bytes, f)
}

// Synchronize returns once every section that is open now has ended, and all
// earlier deferred calls have run. If ctx ends first, as it must when the caller is
// inside a section, the error wraps ctx.Err() and names the handle in the way.
func (g *Group) Synchronize(ctx context.Context) error {
	// Drain does the reclaiming, but it also waits for garbage that is none of
	// ours. So it is called off as soon as our turn has come.
	wait, callOff := context.WithCancel(ctx)
	defer callOff()
	var done reclaim.Word
	g.Defer(func() {
		done.Store(1)
		callOff()
	})
	for waiter := new(atomicx.Waiter); done.Load() == 0; waiter.Wait() {
		err := g.domain.Drain(wait)
		if done.Load() != 0 {
			break
		}
		if err == nil {
			err = ctx.Err() // an earlier Defer is still on its way
		}
		if err != nil {
			return fmt.Errorf("rcu: synchronize: %w", err)
		}
	}
	return nil
}

// Close ends the use of the group. The calls deferred so far still run, and must
// not use it any more. A call that overlaps Close either works or panics. A
// second Close does nothing, and any other use after it panics.
func (g *Group) Close() {
	if !g.current.Load().IsNil() {
		h := g.domain.Handle()
		defer h.Release()
		g.On(h).Close()
	}
}

// On returns a view of g that uses h, a handle of the group's domain.
func (g *Group) On(h *reclaim.Handle) GroupView { return GroupView{g, h} }
