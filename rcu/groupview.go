package rcu

import (
	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/base/option"
)

// GroupView is a [Group] used through one handle, which saves borrowing a handle for each
// call. If [reclaim.Handle.SkipFinalizers] was called on that handle, the view's methods
// never run a deferred call themselves.
type GroupView struct {
	group  *Group
	handle *reclaim.Handle
}

// Read is [Group.Read].
func (v GroupView) Read(f func()) {
	s := v.Enter()
	defer s.Leave()
	f()
}

// Enter is [Group.Enter]. When the section is left, the view's handle must still be held,
// and no other goroutine may be using it.
func (v GroupView) Enter() Section {
	return Section{handle: v.handle, guard: v.group.nodes.Guard(v.handle)}.enter(v.group)
}

// Defer is [Group.Defer].
func (v GroupView) Defer(f func()) { v.DeferWeighted(0, f) }

// DeferWeighted is [Group.DeferWeighted].
func (v GroupView) DeferWeighted(bytes int64, f func()) {
	option.Required("rcu.Group.Defer", f == nil)
	option.AtLeast("rcu.Group.DeferWeighted", bytes, 0)
	g, next := v.group, new(period)
	defer g.writers.leave(g.nodes)
	if !g.writers.enter() {
		panic(closedGroup)
	}
	for fresh := g.newNode(v.handle, node{period: next}); ; {
		old := g.current.Load()
		if old.IsNil() {
			panic(closedGroup)
		}
		if g.current.CompareAndSwap(old, fresh) {
			p := old.Get().period
			p.call, p.weight, p.next = f, bytes, next
			g.nodes.Retire(v.handle, old)
			return
		}
	}
}

// Close is [Group.Close].
func (v GroupView) Close() {
	var none reclaim.MarkedPtr[node]
	g := v.group
	if g.current.Load().IsNil() {
		return
	}
	defer g.writers.leave(g.nodes)
	if !g.writers.enter() {
		return
	}
	g.nodes.Retire(v.handle, none) // refuses a bad handle before anything is lost
	if last := g.current.Swap(none); !last.IsNil() {
		g.writers.close()
		g.nodes.Retire(v.handle, last)
	}
}
