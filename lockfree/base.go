package lockfree

import (
	"runtime"
	"sync/atomic"

	"github.com/reclaim/reclaim/internal/container/resume"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/base/backoff"
	"github.com/reclaim/reclaim/internal/base/option"
	"github.com/reclaim/reclaim/internal/base/sim"
)

// A lifetime ends once: by Close, or after the collector has found its container
// unreachable. It is a field of the container.
type lifetime struct {
	closed  atomic.Bool
	cleanup runtime.Cleanup
}

// whenDropped has f called if the container is dropped without Close. f must not refer to
// the container, and each method must keep that alive for as long as f could harm it.
func (l *lifetime) whenDropped(d *reclaim.Domain, f func(*reclaim.Handle)) {
	if !sim.Enabled { // the explorer cannot schedule the collector
		l.cleanup = reclaim.AddCleanup(d, l, f)
	}
}

// end reports whether this call is the one that closes the container.
func (l *lifetime) end() bool {
	if l.closed.Swap(true) {
		return false
	}
	l.cleanup.Stop()
	runtime.KeepAlive(l)
	return true
}

// mustBeOpen is for finalizers, which a closed arena would still serve.
func (l *lifetime) mustBeOpen() {
	if l.closed.Load() {
		panic(useAfterClose)
	}
}

const useAfterClose = "lockfree: use of a closed container"

// base is what all containers have.
type base[N any] struct {
	domain *reclaim.Domain
	nodes  *reclaim.Arena[N]
	lifetime
	backoff   backoff.Policy
	unlimited bool // the arena has no options, and so no limit
}

// open serves the containers other than Map. Their nodes have no finalizer, so closing the
// arena is all that a dropped one needs. That does no harm to a method which has made its
// last use of the container: what is left to do, the holder of a guard may still do.
func (b *base[N]) open(name string, d *reclaim.Domain, opts []Option) {
	c := option.Apply(name, config{backoff: backoff.Default}, opts)
	if c.weight != nil || c.release != nil || c.maxBuckets != 0 {
		panic(name + ": WithWeight, WithRelease and WithMaxBuckets are options of a Map, the first two of an OrderedMap too")
	}
	nodes := reclaim.NewArena[N](d, c.arena...)
	b.domain, b.nodes, b.backoff, b.unlimited = d, nodes, c.backoff, len(c.arena) == 0
	b.whenDropped(d, func(*reclaim.Handle) { nodes.Close() })
}

func (b *base[N]) closeWith(retireAll func(*reclaim.Handle)) {
	if !b.closed.Load() {
		h := b.domain.Handle()
		defer h.Release()
		b.closeOn(h, retireAll)
	}
}

func (b *base[N]) closeOn(h *reclaim.Handle, retireAll func(*reclaim.Handle)) {
	if b.closed.Load() {
		return
	}
	b.nodes.Retire(h, reclaim.MarkedPtr[N]{}) // refuses a bad handle before anything is lost
	if b.end() {
		defer b.nodes.Close()
		retireAll(h)
	}
}

// retireChain retires the nodes from first on. Nobody else may be changing them.
func (b *base[N]) retireChain(h *reclaim.Handle, first reclaim.MarkedPtr[N], next func(*N) reclaim.MarkedPtr[N]) {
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
