package alloc

import (
	"reflect"

	"github.com/reclaim/reclaim/internal/core/roster"
)

// A loner is the only member of a domain.
type loner struct {
	roster.Members
	Users
	entry  roster.Entry
	caches Caches
}

func (l *loner) Join() *roster.Entry            { return &l.entry }
func (l *loner) CachesOf(*roster.Entry) *Caches { return &l.caches }
func (l *loner) Wake()                          {}

// lonelyArena returns an arena of bytes, and the caches of its only user.
func lonelyArena(s Settings) (*Arena, *Caches) {
	l, a := new(loner), new(Arena)
	r := &Registry{Roster: new(roster.Roster), Users: l, HeaderWords: SchemeWord}
	r.Roster.Init(l, false)
	r.Roster.Borrow()
	s.Type = reflect.TypeFor[byte]()
	a.Init(r, s)
	return a, &l.caches
}
