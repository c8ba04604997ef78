package rcu

import "github.com/reclaim/reclaim"

// Section is an open read section, from [Group.Enter]. It may pass between
// goroutines.
type Section struct {
	handle   *reclaim.Handle
	guard    reclaim.GuardPtr[node]
	borrowed bool // the handle is the section's own
}

// enter closes the section unless it returns it.
func (s Section) enter(g *Group) Section {
	entered := false
	defer func() {
		if !entered {
			s.close()
		}
	}()
	if entered = !s.guard.Acquire(&g.current).IsNil(); !entered {
		panic(closedGroup)
	}
	return s
}

// SetLabel names the section's handle in reports of a [reclaim.Stall].
func (s Section) SetLabel(label string) { s.handle.SetLabel(label) }

// Leave ends the section, once.
func (s Section) Leave() {
	if s.handle == nil || s.guard.Ptr().IsNil() {
		panic("rcu: section left twice, or never entered")
	}
	s.close()
}

func (s Section) close() {
	if s.borrowed {
		s.guard.ReleaseHandle()
	} else {
		s.guard.Release()
	}
}
