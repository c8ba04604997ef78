package alloc

import (
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/inline"
	"github.com/reclaim/reclaim/internal/memory/ledger"
)

const (
	cacheSlots     = 8192    // the most that a cache holds,
	cacheBytes     = 1 << 20 // or fewer if they are large
	flexCacheBytes = 1 << 18
	maxRefill      = 128
)

// Cache is a stack of one class's free slots that one member uses without atomic writes.
//
// Slots in a cache keep their pages from being given back. So a cache keeps freed slots
// only for a member that allocates: once it overflows, or if it never served a New, it is
// emptied by every Spill until the next New.
type Cache struct {
	class *Class
	// The cache has the first end-taken of slots. So the index of the stack, taken, is also
	// the count of all nodes that the cache has handed out, and anyone may read it.
	taken atomicx.Uint64
	end   uint64
	slots []uintptr
	// pending is the nodes of the class that the member has retired, less those that it has
	// freed. It goes to the arena's holds when the cache is emptied.
	pending uint64

	older    *Cache // in Caches.used; never changes
	refill   int32  // how many slots the last refill asked for; 0 if not allocating
	listed   bool   // in Caches.used
	spilling bool   // in Caches.spilling
}

// Caches are those of one member. Classes share them by their index. One goroutine uses them
// at a time, but anyone may call Allocated.
type Caches struct {
	fixed    [16]Cache
	flex     *[256]Cache // made at first use
	spilling []*Cache
	used     atomicx.Pointer[Cache] // a list of those that have had a class
	uncached atomicx.Uint64         // nodes allocated past the caches
}

// Allocated returns how many nodes the member has allocated.
func (cs *Caches) Allocated() uint64 {
	n := cs.uncached.Load()
	for c := cs.used.Load(); c != nil; c = c.older {
		n += c.taken.Load()
	}
	return n
}

// CountUncached counts a node whose slot did not come from Pop or Take.
func (cs *Caches) CountUncached() { cs.uncached.StoreRelease(cs.uncached.Own() + 1) }

// Fixed returns the cache for the class of an arena that is not flexible.
func (cs *Caches) Fixed(class *Class) *Cache { return &cs.fixed[class.index%uint32(len(cs.fixed))] }

// Of returns the cache for any class.
func (cs *Caches) Of(class *Class) *Cache {
	if !class.Arena.Flexible {
		return cs.Fixed(class)
	}
	if cs.flex == nil {
		cs.flex = new([256]Cache)
	}
	return &cs.flex[class.index%uint32(len(cs.flex))]
}

func (c *Cache) len() int { return int(c.end - c.taken.Own()) }

// Has reports whether the cache has a slot of the class.
func (c *Cache) Has(class *Class) bool {
	return c.class == class && uint(c.end-c.taken.Own()-1) < uint(len(c.slots))
}

// Top returns the slot that Pop would.
func (c *Cache) Top() uintptr { return c.slots[uint(c.end-c.taken.Own()-1)] }

// Pop returns a slot that the cache has.
func (c *Cache) Pop() (address uintptr) {
	address = c.slots[uint(c.end-c.taken.Own()-1)]
	c.taken.StoreRelease(c.taken.Own() + 1)
	return address
}

// Push takes the slot of one node, if it needs no clearing and the cache
// is allocating and has room. It reports whether it did.
func (c *Cache) Push(class *Class, address uintptr) bool {
	top := uint(c.end - c.taken.Own())
	if c.class != class || !class.bare || c.refill == 0 || top >= uint(min(len(c.slots), class.cacheLimit)) {
		return false
	}
	c.slots[top] = address
	c.end++
	return true
}

// assign returns the cache of a class, or nil if it may have none.
func (cs *Caches) assign(class *Class) *Cache {
	c := cs.Of(class)
	if c.class == class {
		return c
	}
	if class.cacheLimit == 0 || !class.Arena.Open() {
		return nil
	}
	if !c.listed {
		c.older, c.listed = cs.used.Load(), true
		cs.used.Store(c)
	}
	if c.unassign(); class.Arena.Limited() {
		class.Arena.caches.Add(1)
	}
	c.class, c.refill = class, 0
	return c
}

func (c *Cache) unassign() {
	if c.class == nil {
		return
	}
	if c.empty(); c.class.Arena.Limited() {
		c.class.Arena.caches.Sub(1)
	}
	c.class = nil
}

// reserve makes room for n slots in all.
func (c *Cache) reserve(n int) {
	if n > len(c.slots) {
		slots := make([]uintptr, max(8, n, min(2*len(c.slots), c.class.cacheLimit)))
		copy(slots, c.slots)
		c.slots = slots
	}
}

// Take returns a slot of the class, from the pool if need be. It returns 0 if the arena
// is at its limit.
func (cs *Caches) Take(class *Class) (address uintptr, err error) {
	c := cs.assign(class)
	if c == nil {
		if address, err = class.takeOne(); address != 0 {
			cs.CountUncached()
		}
		return address, err
	}
	if c.len() == 0 {
		// Start small: the member may be back for this class only much later.
		c.refill = min(max(1, 2*c.refill), maxRefill, int32(class.cacheLimit))
		c.reserve(int(c.refill))
		var n int
		n, err = class.take(c.slots[:c.refill])
		if c.end += uint64(n); n == 0 {
			c.unassign()
			return 0, err
		}
	}
	return c.Pop(), nil
}

func (class *Class) takeOne() (uintptr, error) {
	var one [1]uintptr
	_, err := class.take(one[:])
	return one[0], err
}

// CountPending adds to the count of an arena's pending nodes. It wraps around, so it can
// subtract too.
func (cs *Caches) CountPending(class *Class, nodes uint64) {
	if c := cs.Of(class); c.class == class {
		c.pending += nodes
	} else {
		class.Arena.holds.Add(nodes)
	}
}

// PutOne is the part of Put that needs no call, for one node. It reports whether it was enough.
func (cs *Caches) PutOne(class *Class, address uintptr) (done bool) {
	inline.Body(func() {
		if c := cs.Of(class); c.Push(class, address) {
			c.pending--
			done = true
		}
	})
	return
}

// Put makes the slots of pending nodes free, whose finalizers have run. It may overwrite the
// slice. A Spill must follow.
func (cs *Caches) Put(class *Class, nodes []uintptr) {
	slots := nodes
	if !class.bare {
		slots = class.scrub(nodes)
	}
	c := cs.assign(class)
	if c == nil {
		class.put(slots)
		class.Arena.holds.Sub(uint64(len(nodes))) // last, as the arena may go at once
		return
	}
	c.pending -= uint64(len(nodes))
	for len(slots) > 0 {
		if c.len() >= class.cacheLimit {
			c.empty()
			c.refill = 0
		}
		if c.refill == 0 && !c.spilling {
			c.spilling, cs.spilling = true, append(cs.spilling, c)
		}
		have := c.len()
		n := min(len(slots), class.cacheLimit-have)
		c.reserve(have + n)
		copy(c.slots[have:], slots[:n])
		c.end, slots = c.end+uint64(n), slots[n:]
	}
}

// scrub clears the Go pointers of nodes. It returns their slots, or in the checked build
// those that leave the quarantine in their place.
func (class *Class) scrub(nodes []uintptr) []uintptr {
	if wipe := class.wipe; wipe != nil {
		for _, address := range nodes {
			wipe(address)
		}
	}
	if !ledger.Enabled {
		return nodes
	}
	slots := nodes[:0]
	for _, address := range nodes {
		if slot := class.Ledger.Quarantine(address); slot != 0 {
			slots = append(slots, slot)
		}
		class.Arena.Census.Freed(address)
	}
	return slots
}

// Spill empties the caches that got slots and do not serve a New.
func (cs *Caches) Spill() {
	if len(cs.spilling) != 0 {
		cs.spill()
	}
}

func (cs *Caches) spill() {
	for n := len(cs.spilling); n > 0; n-- {
		c := cs.spilling[n-1]
		c.spilling, cs.spilling = false, cs.spilling[:n-1]
		c.empty()
	}
}

// empty hands the cache's slots and its count to the arena.
func (c *Cache) empty() {
	if n := c.len(); n > 0 {
		c.end -= uint64(n)
		c.class.put(c.slots[:n])
	}
	if c.pending != 0 {
		c.class.Arena.holds.Add(c.pending)
		c.pending = 0
	}
}

// Empty empties the caches, or only those of the arenas that have a limit. Such an arena then
// loses its caches, and a closed one does so for good.
func (cs *Caches) Empty(onlyLimited bool) {
	for c := cs.used.Load(); c != nil; c = c.older {
		switch {
		case c.class == nil:
		case c.class.Arena.Limited() && onlyLimited, !c.class.Arena.Open():
			c.unassign()
		case !onlyLimited:
			c.empty()
		}
	}
}
