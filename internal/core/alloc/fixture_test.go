package alloc

import (
	"reflect"

	"github.com/reclaim/reclaim/internal/core/tally"
	"github.com/reclaim/reclaim/internal/memory/slab"
)

// A loner is the only member of a domain.
type loner struct {
	book   tally.Book
	counts tally.Counts
	caches Caches

	working         bool // so that no request reaches its caches
	guarded         *Arena
	round, complete uint64
	wakes           int
}

func (l *loner) EmptyCaches() (round, complete uint64) {
	if l.round++; !l.working {
		l.caches.Empty(false)
		l.complete = l.round
	}
	return l.round, l.complete
}

func (l *loner) EmptyLimited() {
	if !l.working {
		l.caches.Empty(true)
	}
}

func (l *loner) InUse(unused map[uint64]*Arena) {
	if l.guarded != nil {
		delete(unused, l.guarded.ID)
	}
}

func (l *loner) Settle(_ slab.Doomed, discard func()) { discard() }

func (l *loner) Sum() tally.Totals {
	t := l.book.Sum()
	t.AddFreed(&l.counts)
	t.AddRetired(&l.counts, l.caches.Allocated())
	return t
}

func lonelyRegistry() (*Registry, *loner) {
	l := new(loner)
	return &Registry{Book: &l.book, Users: l, Wake: func() { l.wakes++ }, HeaderWords: SchemeWord}, l
}

// arenaIn opens an arena of bytes.
func arenaIn(r *Registry, s Settings) *Arena {
	a := new(Arena)
	s.Type = reflect.TypeFor[byte]()
	a.Init(r, s)
	r.Add(a)
	return a
}

// lonelyArena returns an arena of bytes, and the caches of its only user.
func lonelyArena(s Settings) (*Arena, *Caches) {
	r, l := lonelyRegistry()
	return arenaIn(r, s), &l.caches
}
