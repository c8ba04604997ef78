package bytecache

import (
	"runtime"

	"github.com/reclaim/reclaim"
)

// Close may come at any moment, so a call touches nodes, its own new ones included, only while it
// has a guard or a hold.
//
// A guard costs no shared write. A closed arena refuses a new one, and keeps its memory for one
// that is open. A hold is for work that is too long for a guard, which would hold garbage back:
// Fill, Clear and Close. It keeps the arena open. The cache has one hold of its own until it is
// closed, and whoever drops the last one closes the arena.
//
// A call that finds the table or the arena closed panics. Any node that it owns then goes with the
// arena.

// hold takes a hold, unless the cache is closed.
//
// It counts itself and then reads closed, and Close sets closed and then drops the cache's hold.
// If the count comes first, Close leaves the arena open. If closed does, we see it and stay out.
func (c *Cache) hold() bool {
	c.original().holds.Add(1)
	if c.closed.Load() {
		c.dropHold()
		return false
	}
	return true
}

func (c *Cache) mustHold() *store {
	if !c.hold() {
		panic(useAfterClose)
	}
	return c.store
}

func (c *Cache) dropHold() {
	c.store.dropHold()
	runtime.KeepAlive(c)
}

// dropHold may find the count at 0 more than once, but a second Close of an arena does nothing.
func (s *store) dropHold() {
	if s.holds.Add(^uint64(0)) == 0 {
		s.nodes.Close()
	}
}

// close is called once, and ends the cache's own hold.
func (s *store) close(h *reclaim.Handle) {
	defer s.dropHold()
	defer func() {
		for i := range s.shards {
			sh := &s.shards[i]
			sh.mu.Lock()
			sh.ghost = nil
			sh.mu.Unlock()
		}
	}()
	s.discard(h, s.table.Close())
}
