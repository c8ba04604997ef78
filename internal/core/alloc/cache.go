package alloc

import (
	"slices"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/garbage"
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
	class    *Class
	slots    []uintptr
	refill   int32 // how many slots the last refill asked for; 0 if not allocating
	spilling bool
}

// Caches are those of one member. Classes share them by their index.
//
// The member's holder uses them between Enter and Leave. Someone else may empty them: it
// sets paused, fences, and reads busy. If the fence comes after the holder's Enter, it
// sees that and leaves the caches alone. If before, the holder sees paused, and goes
// straight to the pools. Neither waits.
type Caches struct {
	busy, paused atomicx.Uint64
	// Fenced says that there is no heavy fence, so that Enter needs one of its own.
	Fenced   bool
	fixed    [16]Cache
	flex     *[256]Cache // made at first use
	spilling []*Cache
}

// Enter reports whether the holder may use the caches. Leave must follow either way.
func (cs *Caches) Enter() bool {
	cs.busy.StoreFenced(1, cs.Fenced)
	return cs.paused.Load() == 0
}

// Leave ends an Enter.
func (cs *Caches) Leave() { cs.busy.StoreRelease(0) }

// Fixed returns the cache for the class of an arena that is not flexible.
func (cs *Caches) Fixed(class *Class) *Cache { return &cs.fixed[class.index%uint(len(cs.fixed))] }

// Of returns the cache for any class.
func (cs *Caches) Of(class *Class) *Cache {
	if !class.Arena.Flexible {
		return cs.Fixed(class)
	}
	if cs.flex == nil {
		cs.flex = new([256]Cache)
	}
	return &cs.flex[class.index%uint(len(cs.flex))]
}

// Pop returns a slot of the class, or 0 if the cache has none.
func (c *Cache) Pop(class *Class) (address uintptr) {
	if n := len(c.slots) - 1; n >= 0 && c.class == class {
		address, c.slots = c.slots[n], c.slots[:n]
	}
	return address
}

// Take returns a slot of the class, from the pool if need be. It returns 0 if the arena
// is at its limit.
func (cs *Caches) Take(class *Class) (uintptr, error) {
	if class.cacheLimit > 0 {
		entered := cs.Enter()
		defer cs.Leave()
		if entered {
			return cs.Of(class).take(class)
		}
	}
	return class.takeOne()
}

func (class *Class) takeOne() (uintptr, error) {
	var one [1]uintptr
	_, err := class.pool.Take(one[:])
	return one[0], err
}

func (c *Cache) take(class *Class) (address uintptr, err error) {
	if c.assign(class); len(c.slots) == 0 {
		// Start small: the member may be back for this class only much later.
		c.refill = min(max(1, 2*c.refill), maxRefill, int32(class.cacheLimit))
		if cap(c.slots) < int(c.refill) {
			c.slots = make([]uintptr, 0, max(8, c.refill))
		}
		var n int
		n, err = class.pool.Take(c.slots[:c.refill])
		c.slots = c.slots[:n]
	}
	return c.Pop(class), err
}

// Put makes the slot of a finalized node free. A Spill must follow.
func (cs *Caches) Put(n Node) {
	class, address := n.class, n.address
	if clear := class.Arena.Clear; clear != nil {
		clear(address)
	}
	if ledger.Enabled {
		address = class.Ledger.Quarantine(address)
		if class.Arena.Census.Freed(n.address); address == 0 {
			return
		}
	}
	if cs.Enter() && class.cacheLimit > 0 {
		c := cs.withRoom(class)
		c.slots = append(c.slots, address)
	} else {
		class.put([]uintptr{address})
	}
	cs.Leave()
}

// withRoom returns the cache of a class that has one, with room for a slot.
func (cs *Caches) withRoom(class *Class) *Cache {
	c := cs.Of(class)
	if c.assign(class); len(c.slots) >= class.cacheLimit {
		c.empty()
		c.refill = 0
	}
	if c.refill == 0 && !c.spilling {
		c.spilling, cs.spilling = true, append(cs.spilling, c)
	}
	c.slots = slices.Grow(c.slots, 1)
	return c
}

// PutOne spares a scheme that frees node by node the setting up of a run. It takes a bare
// node whose cache is allocating and has room, and reports whether it did.
func (cs *Caches) PutOne(n *Node) (done bool) {
	if class := n.class; class.bare {
		if cs.Enter() {
			c := cs.Of(class)
			if done = c.class == class && c.refill != 0 && len(c.slots) < min(cap(c.slots), class.cacheLimit); done {
				c.slots = append(c.slots, n.address)
			}
		}
		cs.Leave()
	}
	return done
}

// PutRun is the fast way to Put. It takes the leading nodes for as long as they are bare
// and of one generation, and returns how many, and their weight.
func (cs *Caches) PutRun(run []garbage.Entry[Node]) (n int, bytes uint64) {
	if !run[0].Node.class.bare {
		return 0, 0
	}
	generation := run[0].Node.tag.Generation()
	for entered := cs.Enter(); entered && n < len(run); {
		class := run[n].Node.class
		if !class.bare || run[n].Node.tag.Generation() != generation {
			break
		}
		c := cs.Of(class)
		if c.class != class || c.refill == 0 || len(c.slots) >= min(cap(c.slots), class.cacheLimit) {
			cs.withRoom(class)
		}
		part := run[n:]
		room, i := c.slots[len(c.slots):min(cap(c.slots), class.cacheLimit, len(c.slots)+len(part))], 0
		for part = part[:len(room)]; i < len(room); i++ {
			node := &part[i].Node
			if node.class != class || node.tag.Generation() != generation {
				break
			}
			room[i], bytes = node.address, bytes+node.tag.Weight()
		}
		c.slots, n = c.slots[:len(c.slots)+i], n+i
	}
	cs.Leave()
	return n, bytes
}

// Spill empties the caches that got slots and do not serve a New.
func (cs *Caches) Spill() {
	if len(cs.spilling) != 0 {
		cs.spill()
	}
}

func (cs *Caches) spill() {
	// While the caches are paused, the slots may stay. Whoever wants them can come again.
	if cs.Enter() {
		for _, c := range cs.spilling {
			c.spilling = false
			c.empty()
		}
		cs.spilling = cs.spilling[:0]
	}
	cs.Leave()
}

func (c *Cache) assign(class *Class) {
	if c.class != class {
		c.empty()
		c.class, c.refill = class, 0
	}
}

func (c *Cache) empty() {
	if slots := c.slots; len(slots) > 0 {
		c.slots = c.slots[:0]
		c.class.put(slots)
	}
}

// Empty returns the cached slots of an arena, or of all if it is nil. Nobody else may be
// using the caches.
func (cs *Caches) Empty(a *Arena) {
	all := [2][]Cache{cs.fixed[:]}
	if cs.flex != nil {
		all[1] = cs.flex[:]
	}
	for _, caches := range all {
		for i := range caches {
			if c := &caches[i]; len(c.slots) > 0 && (a == nil || c.class.Arena == a) {
				c.empty()
			}
		}
	}
}
