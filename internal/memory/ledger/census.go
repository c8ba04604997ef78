package ledger

import (
	"cmp"
	"fmt"
	"reflect"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/sim"
	"github.com/reclaim/reclaim/internal/memory/slab"
)

// Census knows every address that an arena has handed out, and where its live nodes were
// made. Like a Ledger, it does nothing that the explorer schedules.
type Census struct {
	nodeType reflect.Type
	made     Stack
	strict   bool

	mu      sync.Mutex
	nodes   map[uintptr][]sighting // by address>>16, each list in order
	origins []Stack
	known   map[callers]uint32
}

type callers [16]uintptr

type sighting struct {
	offset uint16 // the rest of the address
	origin uint32 // an index in origins, plus 1; or 0 once retired
}

func (c *Census) find(node uintptr) (int, bool) {
	return slices.BinarySearchFunc(c.nodes[node>>16], uint16(node), func(s sighting, offset uint16) int { return cmp.Compare(s.offset, offset) })
}

func (c *Census) set(node uintptr, origin uint32) {
	i, found := c.find(node)
	if !found {
		c.nodes[node>>16] = slices.Insert(c.nodes[node>>16], i, sighting{offset: uint16(node)})
	}
	c.nodes[node>>16][i].origin = origin
}

// NewCensus returns the census of a new arena. If strict, it also watches for a Get
// without a guard.
func NewCensus(nodeType reflect.Type, strict bool) *Census {
	return &Census{nodeType: nodeType, made: Here(), strict: strict, nodes: map[uintptr][]sighting{}, known: map[callers]uint32{}}
}

// Born notes that a slot is in use again. The caller zeroes it.
func (c *Census) Born(node uintptr) {
	var pcs callers
	if !sim.Searching() {
		runtime.Callers(2, pcs[:])
	}
	if trapOf(node).Store(0); c.strict {
		watch(node, c.nodeType)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.known[pcs] == 0 {
		c.origins = append(c.origins, slices.DeleteFunc(slices.Clone(pcs[:]), func(pc uintptr) bool { return pc == 0 }))
		c.known[pcs] = uint32(len(c.origins))
	}
	c.set(node, c.known[pcs])
}

// Retired notes that a node is no longer live.
func (c *Census) Retired(node uintptr) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.set(node, 0)
}

// Freed ends the watch on a node.
func (c *Census) Freed(node uintptr) {
	if c.strict {
		watched.Delete(node)
	}
}

// Close forgets the nodes of an arena whose memory goes back.
func (c *Census) Close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for high, list := range c.nodes {
		for _, s := range list {
			if s.origin != 0 {
				c.Freed(high<<16 | uintptr(s.offset))
			}
		}
	}
}

// MustKnow panics with the given cause unless node is nil, or was ever the arena's.
func (c *Census) MustKnow(node uintptr, cause string) {
	c.mu.Lock()
	_, known := c.find(node)
	if c.mu.Unlock(); node != 0 && !known {
		Fail("%s: %#x was not allocated by this arena of %v\narena made at:\n%v", cause, node, c.nodeType, c.made)
	}
}

// DescribeLive says where the live nodes were made.
func (c *Census) DescribeLive() (text string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	live := make([]int, 1+len(c.origins))
	for _, list := range c.nodes {
		for _, s := range list {
			live[s.origin]++
		}
	}
	for i, n := range live[1:] {
		if n > 0 {
			text += fmt.Sprintf("\n%d of type %v made at:\n%v", n, c.nodeType, c.origins[i])
		}
	}
	return text
}

// watched has a *watcher for each node of a strict arena, until it is freed.
var (
	watched     sync.Map
	anyIsStrict atomic.Bool
)

type watcher struct {
	trap   func()
	guards atomic.Int64
	loaded atomic.Bool // the node has come from a Load, and has not left a link since
}

func watch(node uintptr, nodeType reflect.Type) {
	w := new(watcher)
	w.trap = func() {
		if w.loaded.Load() && w.guards.Load() <= 0 {
			Fail("Get of a shared %v that no guard holds; read its link with Acquire, not Load, "+
				"or use GetOwned if nobody else can retire it\ncalled at:\n%v", nodeType, Here())
		}
	}
	anyIsStrict.Store(true)
	watched.Store(node, w)
	trapOf(node).Store(uint64(slab.Address(&w.trap)) | unguardedOnly)
}

func withWatcher(node uintptr, f func(*watcher)) {
	if anyIsStrict.Load() {
		if w, ok := watched.Load(node); ok {
			f(w.(*watcher))
		}
	}
}

// Loaded notes that a marked pointer was loaded from a link. If the link has changed by
// now, Unlinked may have come first.
func Loaded(word uint64, link *atomicx.Uint64) {
	withWatcher(slab.AddressOf(word), func(w *watcher) {
		if w.loaded.Store(true); link.Peek() != word {
			w.loaded.Store(false)
		}
	})
}

// Unlinked notes that a marked pointer was taken out of a link.
func Unlinked(word uint64) {
	withWatcher(slab.AddressOf(word), func(w *watcher) { w.loaded.Store(false) })
}

// MoveGuard notes that a guard has gone from one node to another. Either may be 0.
func MoveGuard(from, to uintptr) {
	if from != to {
		withWatcher(to, func(w *watcher) { w.guards.Add(1) })
		withWatcher(from, func(w *watcher) { w.guards.Add(-1) })
	}
}
