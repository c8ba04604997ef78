// Package alloc hands out the slots of a domain's arenas, takes them back, and returns
// memory that is not in use to the system.
//
// An arena has one size class, or one for each range of sizes. A free slot is in its
// class's pool, in the cache of one member, or in the checked build's quarantine.
package alloc

import (
	"reflect"
	"time"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/sim"
	"github.com/reclaim/reclaim/internal/core/handshake"
	"github.com/reclaim/reclaim/internal/core/tally"
	"github.com/reclaim/reclaim/internal/memory/ledger"
	"github.com/reclaim/reclaim/internal/memory/slab"
)

// Settings describe an arena.
type Settings struct {
	Type reflect.Type
	// Clear zeroes a node. It is nil if nodes hold no Go pointers.
	Clear func(node uintptr)
	// Finalize and Weigh are the user's, or nil.
	Finalize                  func(holder *handshake.Words, node uintptr)
	Weigh                     func(node uintptr) int64
	Flexible, OffHeap, Strict bool
	// Graceful lets a member with a guard of the arena open go on using it after Close.
	Graceful bool
	// Snapshots lets readers copy nodes with no guard.
	Snapshots bool
	// Patience is how long a call at the limit waits for readers.
	Patience           time.Duration
	Align              uintptr // or 0
	MaxNodes, MaxBytes int64
	Spare              int64 // bytes of free slots to keep
}

// Arena is the part of a reclaim.Arena, FlexArena or ArrayArena that does not depend on its type.
type Arena struct {
	// Key is what the fast paths compare a member's state with: the arena's ID, with Held for
	// a guard and Parked for a claim. From Close on it is closedKey.
	Key atomicx.Uint64
	// ID is the arena's bits in a state.
	ID uint64
	// Fixed is the only class of an arena that is not flexible.
	Fixed Class
	// Census is nil but in the checked build.
	Census *ledger.Census
	Settings

	registry  *Registry
	flex      *flexClasses
	alignMask uintptr // for the bytes of a flexible node
	budget    slab.Budget
	upkeep
	closing
	traffic
}

// Reuse is open if Snapshots is set.
func (a *Arena) Reuse() *slab.Reuse { return &a.Fixed.pool.Reuse }

// BeforeFreeing comes before the first write to any of some nodes that are found safe.
func (a *Arena) BeforeFreeing() {
	if a.Snapshots {
		a.Reuse().Tick()
	}
}

// LightNode is the greatest weight for which a scheme's thresholds, which count nodes,
// keep garbage small.
const LightNode = 256

// Class is the slots of one size in an arena.
type Class struct {
	Arena *Arena
	// Size is that of a node. In a flexible arena it is that of its fixed part.
	Size uint64
	// Ledger is nil but in the checked build.
	Ledger *ledger.Ledger
	// LimitShare is how much of the arena's limit one slot is, or 0. See WorthALease.
	LimitShare uint64

	cacheLimit int
	wipe       func(node uintptr) // clears a slot's Go pointers; nil if it has none
	index      uint32             // of its cache in each member
	bare       bool               // a freed node's slot is free as it is
	// Simple says that the arena is not flexible, and that its nodes weigh little and the same.
	// Plain says too that freeing one takes no finalizer and no tick.
	Simple, Plain bool
	pool          slab.Pool
}

// Init prepares an arena. It returns the size of its slots, or of its smallest ones.
func (a *Arena) Init(r *Registry, s Settings) (stride int64) {
	a.Settings, a.registry = s, r
	a.budget = slab.Budget{MaxSlots: s.MaxNodes, MaxBytes: s.MaxBytes, Total: &r.reserved}
	if ledger.Enabled {
		a.Census = ledger.NewCensus(s.Type, s.Strict)
	}
	header := 8 * uintptr(r.HeaderWords)
	if s.Type.Size() == 0 {
		header = max(header, 8) // so that each node has its own address
	}
	if s.Flexible {
		a.flex = newFlexClasses(s.Type, header, max(8, s.Align))
		a.alignMask = a.flex.align - 1
		return int64(a.flex.slotFor(0, 0))
	}
	align := max(uintptr(s.Type.Align()), min(header, 8), s.Align)
	l := slab.Layout{Node: s.Type, Offset: slab.Align(header, align), Align: align}
	l.Stride = slab.Align(l.Offset+max(s.Type.Size(), 1), align)
	if fit := s.MaxBytes / int64(l.Stride); fit > 0 && (s.MaxNodes == 0 || fit < s.MaxNodes) {
		a.budget.MaxSlots = fit
	}
	a.budget.OneSize = a.budget.MaxSlots != 0
	a.Fixed.Simple = s.Weigh == nil && s.Type.Size() <= LightNode
	a.Fixed.Plain = a.Fixed.Simple && s.Finalize == nil && !s.Snapshots
	if a.Fixed.init(a, l, &r.fixedMade, cacheBytes); s.Snapshots {
		a.Reuse().Open()
	}
	return int64(l.Stride)
}

func (c *Class) init(a *Arena, l slab.Layout, made *atomicx.Uint64, cacheBytes int64) {
	c.Arena, c.Size, c.index = a, uint64(a.Type.Size()), uint32(made.Add(1))
	if c.wipe = a.Clear; a.Flexible && a.flex.elements.Type != nil {
		l.Node, c.wipe = a.withElements(l)
	}
	c.pool = slab.Pool{Layout: l, Budget: &a.budget, OffHeap: a.OffHeap}
	// A cache holds a small share of a limit, since it is slow to get back.
	share := int64(64)
	if a.Flexible {
		share = 512
	}
	if a.MaxBytes != 0 {
		cacheBytes = min(cacheBytes, a.MaxBytes/share)
	}
	limit := min(cacheSlots, cacheBytes/int64(l.Stride))
	if a.MaxNodes != 0 {
		limit = min(limit, a.MaxNodes/share)
	}
	c.LimitShare = a.limitShare(int64(l.Stride))
	c.cacheLimit, c.bare = int(limit), c.wipe == nil && !ledger.Enabled
	if ledger.Enabled {
		c.Ledger = ledger.New(a.Type, l.Node, l.Stride-l.Offset-l.Node.Size())
		if !sim.Active() { // the explorer cannot schedule the collector
			c.pool.OnDropped = ledger.OnDropped(l.Node, c.wipe)
		}
	}
}

// classes yields the classes that the arena has so far.
func (a *Arena) classes(yield func(*Class) bool) {
	if a.flex == nil {
		yield(&a.Fixed)
		return
	}
	for c := a.flex.newest.Load(); c != nil && yield(&c.Class); {
		c = c.older
	}
}

// Registry returns the registry of the arena's domain.
func (a *Arena) Registry() *Registry { return a.registry }

// Node is a node as a scheme and the retire lists see it.
type Node struct {
	address uintptr
	// The rest is set once the node is retired.
	class *Class
	tag   tally.Tag
}

// NodeAt returns a node of which only the address is known.
func NodeAt(address uintptr) Node { return Node{address: address} }

// Retired returns a retired node of the class.
func (c *Class) Retired(address uintptr, tag tally.Tag) Node { return Node{address, c, tag} }

// NoteRetired tells the checked build of a retire, which panics if it is the node's second.
func (c *Class) NoteRetired(address uintptr) {
	c.Ledger.Retired(address)
	c.Arena.Census.Retired(address)
}

// Address is 0 for nil.
func (n Node) Address() uintptr { return n.address }

// Class is nil unless the node is known to be retired.
func (n Node) Class() *Class { return n.class }

// Tag says how the node is counted.
func (n Node) Tag() tally.Tag { return n.tag }

// The words before a node, nearest first. A slot has only those that it needs.
const (
	SchemeWord = ledger.HeaderWords + iota
	classWord  // under a Counted plan, the rest of a retired Node
	tagWord
	CountedWords
)

// Stash writes a retired node's details to its header, for whoever drops the last count.
// The registry keeps the class alive while a node of it is pending.
func (n Node) Stash() {
	slab.Header(n.address, classWord).Init(uint64(slab.Address(n.class)))
	slab.Header(n.address, tagWord).Init(uint64(n.tag))
}

// Unstash returns the node with the details from its header.
func (n Node) Unstash() Node {
	class := slab.At[Class](uintptr(slab.Header(n.address, classWord).Own()))
	return Node{n.address, class, tally.Tag(slab.Header(n.address, tagWord).Own())}
}
