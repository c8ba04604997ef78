package member

import (
	"fmt"
	"math/bits"

	"github.com/reclaim/reclaim/internal/base/inline"
	"github.com/reclaim/reclaim/internal/core/alloc"
	hs "github.com/reclaim/reclaim/internal/core/handshake"
)

// The fast paths only ask whether a call is like the last one. What is not, comes here.

// The messages that other packages panic with too.
const (
	ClosedDomain     = "reclaim: use of a closed domain"
	ClosedArena      = "reclaim: use of a closed arena or container"
	NoConstructor    = "reclaim: an arena or container that did not come from its constructor"
	UsedAfterRelease = "reclaim: use of a released guard, or guard released twice"
	NeverOpened      = "reclaim: use of a zero GuardPtr; a guard comes from Arena.Guard"
)

// MustBeHeld panics unless m is a held member.
func (m *Member) MustBeHeld() {
	if m == nil {
		panic("reclaim: nil handle")
	}
	if !m.Is(hs.Held) {
		panic("reclaim: use of a released handle")
	}
}

// MustServe panics unless m is a held member of the arena's domain.
func (m *Member) MustServe(a *alloc.Arena) {
	inline.Outer(func() {
		if m == nil || !m.Is(hs.Held) || a.Registry() != m.roster.Arenas {
			m.refuse(a)
		}
	})
}

func (m *Member) refuse(a *alloc.Arena) {
	switch {
	case a.Registry() == nil:
		panic(NoConstructor)
	case a.Registry().Closed():
		panic(ClosedDomain)
	}
	m.MustBeHeld()
	panic("reclaim: handle of another domain given to an arena or container")
}

// MayUse reports whether the arena is open, or else keeps its memory for the finalizer that is
// running, or for a guard. The caller has announced its work, or so many new guards, which keep
// nothing yet.
func (m *Member) MayUse(a *alloc.Arena, newGuards int) bool {
	if a.Open() {
		return true
	}
	kept := a.Graceful && m.GuardsOf(a) > newGuards || m.Is(hs.Finalizing) && m.Retired.Hold(a)
	if kept && newGuards > 0 {
		a.NoteGuard()
	}
	return kept
}

func (m *Member) refuseRelease() {
	switch state := m.Words.Own(); {
	case state&hs.Held == 0:
		panic("reclaim: handle released twice")
	case state&hs.Finalizing != 0:
		panic("reclaim: a finalizer released the handle it was given")
	case state&hs.Guarded != 0:
		guards := m.moreGuards + bits.OnesCount64(state&hs.AtHome)
		panic(fmt.Sprintf("reclaim: handle released with a guard open (%d in all)%s", guards, m.hooks.Describe()))
	case state&hs.InRegion != 0:
		panic(fmt.Sprintf("reclaim: handle released with a region open (%d in all)%s", m.regions, m.hooks.Describe()))
	}
}
