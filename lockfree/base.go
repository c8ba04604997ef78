package lockfree

import (
	"fmt"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/backoff"
	"github.com/reclaim/reclaim/internal/base/option"
	"github.com/reclaim/reclaim/internal/container/resume"
)

// base is what all containers have.
//
// Close ends the lifetime, takes the nodes from the structure in a way that running operations
// notice, retires them, and closes the arena. That arena has [reclaim.WithGracefulClose]. An
// operation touches nodes, new ones too, only while it has a guard open, and has that guard from
// before it takes effect until it has retired what it removed. A new node that never gets into
// the structure, or gets there behind Close, goes with the arena's memory. It owes no release: a
// map lets no entry in behind Close.
type base[N any, A arenaOf[N]] struct {
	domain *reclaim.Domain
	nodes  A
	lifetime
	backoff   backoff.Policy
	unlimited bool // the user gave no options for the arena, and so no limit
	// holds counts the calls that need the arena open with no guard, and one for the lifetime.
	// Whoever takes it to 0 closes the arena, and it stays 0.
	holds atomicx.Uint64
	// closeMore closes a second arena along with the first, or is nil. It is a pointer so that the
	// containers stay comparable.
	closeMore *func()
}

// arenaOf is what base needs of an arena of any kind.
type arenaOf[N any] interface {
	Retire(*reclaim.Handle, reclaim.MarkedPtr[N])
	Close()
}

// open serves the containers other than the maps. Their nodes have no finalizer, so closing the
// arena is all that a dropped one needs. That does no harm to a method which has made its
// last use of the container: what is left to do, the holder of a guard may still do.
func (b *base[N, A]) open(name string, d *reclaim.Domain, opts []Option, newArena func(*reclaim.Domain, ...reclaim.ArenaOption) A) config {
	c := option.Apply(name, config{backoff: backoff.Default}, opts)
	if c.weight != nil || c.release != nil || c.maxBuckets != 0 {
		panic(name + ": WithWeight, WithRelease and WithMaxBuckets are options of a Map, the first two of an OrderedMap too")
	}
	c.refuseCapacity(name)
	b.backoff, b.unlimited = c.backoff, len(c.arena) == 0
	nodes := newArena(d, c.arenaOptions()...)
	b.start(d, nodes, func(*reclaim.Handle) { nodes.Close() })
	return c
}

// firstNode returns the node that an empty container has. If there is none, it closes the container
// and panics.
func (b *base[N, A]) firstNode(name string, tryNew func(*reclaim.Handle) (reclaim.MarkedPtr[N], error)) reclaim.MarkedPtr[N] {
	h := b.domain.Handle()
	defer h.Release()
	first, err := tryNew(h)
	if err != nil {
		b.closeOn(h, func(h *reclaim.Handle) { b.nodes.Retire(h, first) })
		panic(fmt.Errorf("%s: no memory for an empty container: %w", name, err))
	}
	return first
}

// start opens the container. If it is dropped, dropped closes the arena; see [lifetime.begin].
func (b *base[N, A]) start(d *reclaim.Domain, nodes A, dropped func(*reclaim.Handle)) {
	b.domain, b.nodes = d, nodes
	b.holds.Init(1)
	b.begin(d, dropped)
}

// hold keeps the arena open until unhold, and reports whether it came in time. It is for work
// on all nodes, during which a guard would hold back all garbage.
func (b *base[N, A]) hold() bool {
	for {
		if n := b.holds.Load(); n == 0 || b.holds.CompareAndSwap(n, n+1) {
			return n != 0
		}
	}
}

func (b *base[N, A]) unhold() {
	if b.holds.Sub(1) == 0 {
		if b.nodes.Close(); b.closeMore != nil {
			(*b.closeMore)()
		}
	}
}

// clearOn runs the body of a Clear under a hold.
func (b *base[N, A]) clearOn(h *reclaim.Handle, retireAll func()) {
	if b.closed() || !b.hold() {
		panic(useAfterClose)
	}
	defer b.unhold()
	b.nodes.Retire(h, reclaim.MarkedPtr[N]{}) // refuses a bad handle before anything is lost
	retireAll()
}

func (b *base[N, A]) closeWith(retireAll func(*reclaim.Handle)) {
	if !b.closed() {
		h := b.domain.Handle()
		defer h.Release()
		b.closeOn(h, retireAll)
	}
}

func (b *base[N, A]) closeOn(h *reclaim.Handle, retireAll func(*reclaim.Handle)) {
	if b.closed() || !b.hold() {
		return
	}
	defer b.unhold()
	b.nodes.Retire(h, reclaim.MarkedPtr[N]{}) // refuses a bad handle before anything is lost
	if b.end() {
		b.unhold() // for the lifetime
		retireAll(h)
	}
}

// retireChain retires the nodes from first on. Nobody else may be able to retire first, or a
// node that next has returned.
func (b *base[N, A]) retireChain(h *reclaim.Handle, first reclaim.MarkedPtr[N], next func(*N) reclaim.MarkedPtr[N]) {
	resume.RunToEnd(b.domain, h, func(h *reclaim.Handle, _ bool) {
		for !first.IsNil() {
			p := first
			first = next(p.Get())
			b.nodes.Retire(h, p)
		}
	})
}

func must(err error) {
	if err != nil {
		panic(err)
	}
}
