package member

import (
	"reflect"
	"testing"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/alloc"
	hs "github.com/reclaim/reclaim/internal/core/handshake"
	"github.com/reclaim/reclaim/internal/core/retire"
	"github.com/reclaim/reclaim/internal/core/tally"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

// A club is a domain with no timer and no scheme, for one goroutine.
type club struct {
	Roster
	arena            *alloc.Arena
	dropped, crowded int
	pins, unpins     int // calls of the hooks, if the club is hooked
}

func newClub() *club { return clubWith(Settings{HeavyFence: atomicx.HeavyFenceWorks()}, Hooks{}) }

func clubWith(s Settings, hooks Hooks) *club {
	c, book, ignore := new(club), new(tally.Book), func() {}
	hooks.Pinned, hooks.Lent, hooks.Released = ignore, ignore, ignore
	hooks.Drop = func() { c.dropped++ }
	s.Arenas = &alloc.Registry{Book: book, Users: &c.Roster, Wake: ignore, HeaderWords: alloc.SchemeWord}
	s.Retired = &retire.Shared{Book: book, WorkLimit: retire.MaxKept}
	s.Retired.Init()
	s.Lock, s.Crowded = new(atomicx.Mutex), func() { c.crowded++ }
	s.Join = func() *Member {
		m := new(Member)
		m.Init(&c.Roster)
		m.SetHooks(hooks)
		return m
	}
	c.Init(s)
	c.arena = c.newArena()
	return c
}

// hookedClub returns a club that counts the calls of Pin and Unpin.
func hookedClub(heavyFence bool) *club {
	var c *club
	c = clubWith(Settings{HeavyFence: heavyFence}, Hooks{Pin: func() { c.pins++ }, Unpin: func() { c.unpins++ }})
	return c
}

func (c *club) newArena() *alloc.Arena {
	a := new(alloc.Arena)
	a.Init(c.Arenas, alloc.Settings{Type: reflect.TypeFor[int64]()})
	c.Arenas.Add(a)
	return a
}

func (c *club) guard(m *Member) *Record {
	r, _ := m.Guard(c.arena, hs.FirstGuard)
	return r
}

// withEachFence runs a test with the heavy fence and without. One goroutine needs neither to work.
func withEachFence(t *testing.T, test func(t *testing.T, c *club)) {
	for name, heavyFence := range map[string]bool{"asymmetric": true, "portable": false} {
		t.Run(name, func(t *testing.T) { test(t, hookedClub(heavyFence)) })
	}
}

// useOneSeat makes every borrow of the test go to seat 0.
func useOneSeat(t *testing.T) {
	if atomicx.Processors() == 0 {
		t.Skip("this build has no seats")
	}
	testenv.OneProcessor(t)
}
