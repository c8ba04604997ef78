package reclaim

import (
	"math/bits"

	"github.com/reclaim/reclaim/internal/atomicx"
)

const (
	cacheCount = 16      // a member's caches, which arenas share by id
	cacheSlots = 8192    // the most that one holds,
	cacheBytes = 1 << 20 // or fewer if they are large
	maxRefill  = 128

	// inTransit, in cache.len, says that slots are on their way to the arena.
	inTransit = 1 << 63
)

// A cache is a stack of one arena's free slots that one member uses without
// atomic writes.
//
// Slots in a cache keep their slabs from being given back, and nobody can take
// them from a held member. So a cache keeps freed slots only for a member that
// allocates: once it overflows, or if it never served a New, it is emptied after
// every sweep until the next New.
type cache struct {
	arena *arena
	slots []uintptr
	// len and arenaID are published for arena.countAbandoned.
	len     atomicx.Uint64
	arenaID atomicx.Uint64
	refill  int // how many slots the last refill asked for; 0 if not allocating
}

// memberCaches are the caches of one member.
type memberCaches struct {
	caches   [cacheCount]cache
	spilling uint32 // the caches to empty at the end of finish
}

func (m *Member) cacheOf(a *arena) *cache { return &m.caches[a.cacheIndex()] }

func (a *arena) cacheIndex() uint64 { return a.id % cacheCount }

// readyCache is the slow start of an allocation: it checks the handle, and sees to
// it that the handle's cache has a slot of a.
func (a *arena) readyCache(h *Handle) error {
	if !a.admits(h) {
		a.refuse(h, false)
	}
	m := h.member()
	if m.cacheOf(a).serves(a) {
		return nil
	}
	got, err := m.tryRefill(a)
	if !got && err == nil {
		return m.refillAtLimit(a)
	}
	return err
}

func (c *cache) serves(a *arena) bool { return c.arena == a && c.len.Own() != 0 }

// pop takes a slot from a cache that has one.
func (c *cache) pop(m *Member) uintptr {
	n := c.len.Own() - 1
	c.len.StoreRelease(n)
	m.counts.allocated.StoreRelease(m.counts.allocated.Own() + 1)
	return c.slots[n]
}

func (m *Member) tryRefill(a *arena) (bool, error) {
	c := m.cacheOf(a)
	c.assign(a)
	if c.len.Own() > 0 {
		return true, nil
	}
	// Start small: the member may be back for this arena only much later.
	c.refill = min(max(1, 2*c.refill), maxRefill, a.cacheLimit)
	if len(c.slots) < c.refill {
		c.slots = make([]uintptr, max(8, c.refill))
	}
	n, err := a.slots.Take(c.slots[:c.refill])
	c.len.StoreRelease(uint64(n))
	if a.slots.Limit > 0 {
		c.refill = 0 // under a limit every free slot must be in reach of all
	}
	return n > 0, err
}

// recycle makes the slot of a finalized node free.
func (m *Member) recycle(a *arena, address uintptr) {
	if a.clear != nil {
		a.clear(address)
	}
	if checked {
		if address = a.ledger.Quarantine(address); address == 0 {
			return
		}
	}
	c := m.cacheOf(a)
	n := c.len.Own()
	if c.arena != a || c.refill == 0 || n >= uint64(len(c.slots)) {
		n = m.makeRoom(c, a)
	}
	c.slots[n] = address
	c.len.StoreRelease(n + 1)
}

// makeRoom readies c for one more slot of a, and returns its length.
func (m *Member) makeRoom(c *cache, a *arena) uint64 {
	c.assign(a)
	if n := int(c.len.Own()); n >= a.cacheLimit {
		c.empty()
		c.refill = 0
	} else if n == len(c.slots) {
		c.slots = append(c.slots, make([]uintptr, min(max(8, n), a.cacheLimit-n))...)
	}
	if c.refill == 0 {
		m.spilling |= 1 << a.cacheIndex()
	}
	return c.len.Own()
}

func (c *cache) assign(a *arena) {
	if c.arena == a {
		return
	}
	c.empty()
	c.arena, c.refill = a, 0
	c.slots = c.slots[:min(len(c.slots), a.cacheLimit)]
	c.arenaID.StoreRelease(a.id)
}

// empty returns the cache's slots to their arena.
func (c *cache) empty() {
	if n := c.len.Own(); n > 0 {
		c.len.StoreRelease(inTransit)
		defer c.len.StoreRelease(0)
		c.arena.put(c.slots[:n])
	}
}

func (m *Member) spill() {
	for ; m.spilling != 0; m.spilling &= m.spilling - 1 {
		m.caches[bits.TrailingZeros32(m.spilling)].empty()
	}
}

func (m *Member) emptyCaches() {
	for i := range m.caches {
		m.caches[i].empty()
	}
}

// roomFor returns the part of a's cache into which freed nodes can go as they are,
// with no finalizing or clearing.
func (c *cache) roomFor(a *arena) []uintptr {
	if a.finalize != nil || a.clear != nil || c.arena != a || c.refill == 0 {
		return nil
	}
	return c.slots[c.len.Own():]
}

// recycleOne spares a scheme that frees node by node the setting up of a sweep.
func (m *Member) recycleOne() bool {
	n := &m.ready[0].Node
	c := m.cacheOf(n.arena)
	room := c.roomFor(n.arena)
	if len(room) == 0 {
		return false
	}
	room[0] = n.address
	c.len.StoreRelease(c.len.Own() + 1)
	m.ready = m.ready[:0]
	m.countFreed(n.ticket&1, 1, n.ticket>>1)
	return true
}

// recycleRun is the fast path of a sweep. It takes the next nodes up to end for
// as long as they are alike and have room, and reports whether there were any.
func (m *Member) recycleRun(s *sweep, end int) bool {
	first := m.ready[s.next].Node
	a := first.arena
	c := m.cacheOf(a)
	room, n := c.roomFor(a), 0
	for run := m.ready[s.next:end]; n < len(run) && n < len(room); n++ {
		node := &run[n].Node
		if node.arena != a || node.ticket != first.ticket {
			break
		}
		room[n] = node.address
	}
	if n > 0 {
		c.len.StoreRelease(c.len.Own() + uint64(n))
		s.next += n
		s.count(first, uint64(n))
	}
	return n > 0
}
