package lockfree

import (
	"cmp"
	"iter"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/base/backoff"
)

// Set is an ordered set in a linked list, after Tim Harris and Maged Michael. An
// operation takes time in proportion to the set's size, so it suits up to a few
// hundred keys. Keys compare as in [cmp.Compare]: NaN is one key, the least.
type Set[K cmp.Ordered] struct {
	base[node[K], *reclaim.Arena[node[K]]]
	head reclaim.ConcurrentPtr[node[K]]
}

// NewSet returns an empty set in d.
func NewSet[K cmp.Ordered](d *reclaim.Domain, opts ...Option) *Set[K] {
	s := new(Set[K])
	s.open("lockfree.NewSet", d, opts, reclaim.NewArena[node[K]])
	return s
}

// Add adds key, and reports whether it was absent.
func (s *Set[K]) Add(key K) bool {
	added, err := s.TryAdd(key)
	must(err)
	return added
}

// TryAdd is like Add, but returns the error of [reclaim.Arena.TryNew].
func (s *Set[K]) TryAdd(key K) (bool, error) {
	h := s.domain.Handle()
	defer h.Release()
	return s.On(h).TryAdd(key)
}

// Remove removes key, and reports whether it was present.
func (s *Set[K]) Remove(key K) bool {
	h := s.domain.Handle()
	defer h.Release()
	return s.On(h).Remove(key)
}

// Contains reports whether key is present.
func (s *Set[K]) Contains(key K) bool {
	h := s.domain.Handle()
	defer h.Release()
	return s.On(h).Contains(key)
}

// All yields the keys in rising order. A key that is present throughout is
// yielded once; one that is added or removed meanwhile, at most once. The loop
// holds guards while its body runs, and the body may use the set. If the set is closed
// while the body runs, the loop ends there.
func (s *Set[K]) All() iter.Seq[K] {
	return func(yield func(K) bool) {
		h := s.domain.Handle()
		defer h.Release()
		s.On(h).All()(yield)
	}
}

// Close retires all nodes and ends the use of the set. Other calls may overlap it.
func (s *Set[K]) Close() { s.closeWith(s.retireAll) }

// On returns a view of s that uses h, a handle of the set's domain.
func (s *Set[K]) On(h *reclaim.Handle) SetView[K] { return SetView[K]{s, h} }

// SetView is a [Set] used through one handle.
type SetView[K cmp.Ordered] struct {
	set    *Set[K]
	handle *reclaim.Handle
}

// Add is [Set.Add].
func (v SetView[K]) Add(key K) bool {
	added, err := v.TryAdd(key)
	must(err)
	return added
}

// TryAdd is [Set.TryAdd].
func (v SetView[K]) TryAdd(key K) (bool, error) {
	if added, err := v.addGuarded(key); err == nil {
		return added, nil
	}
	// Our own guards may be what held back the garbage of a full arena.
	fresh, err := v.set.nodes.TryNew(v.handle)
	c := cursor[K]{head: &v.set.head}
	c.behind, c.here = v.set.nodes.GuardPair(v.handle)
	defer c.behind.ReleaseWith(c.here)
	switch {
	case err == nil:
		return v.addAgain(&c, fresh, key), nil
	case c.seek(c.head, key): // the last node has gone to this very key
		return false, nil
	}
	return false, err
}

// addGuarded is TryAdd with a node that is made only once the key is known to be absent.
func (v SetView[K]) addGuarded(key K) (bool, error) {
	v.set.mustBeOpen()
	c := cursor[K]{head: &v.set.head}
	c.behind, c.here = v.set.nodes.GuardPair(v.handle)
	defer c.behind.ReleaseWith(c.here)
	if c.seek(c.head, key) {
		return false, nil
	}
	fresh, err := v.set.nodes.TryNew(v.handle)
	if err != nil {
		return false, err
	}
	return c.insert(fresh, key) || v.addAgain(&c, fresh, key), nil
}

// addAgain inserts fresh, or frees it.
func (v SetView[K]) addAgain(c *cursor[K], fresh reclaim.MarkedPtr[node[K]], key K) (added bool) {
	defer func() {
		if !added {
			v.set.nodes.Free(v.handle, fresh)
		}
	}()
	var b backoff.Spinner
	for b.WaitAs(v.set.backoff); !c.seek(c.head, key); b.WaitAs(v.set.backoff) {
		if c.insert(fresh, key) {
			return true
		}
	}
	return false
}

// Remove is [Set.Remove].
func (v SetView[K]) Remove(key K) bool {
	v.set.mustBeOpen()
	c := cursor[K]{head: &v.set.head}
	c.behind, c.here = v.set.nodes.GuardPair(v.handle)
	defer c.behind.ReleaseWith(c.here)
	var b backoff.Spinner
	for ; c.seek(c.head, key); b.WaitAs(v.set.backoff) {
		if c.current.Get().next.CompareAndSwap(c.next, c.next.WithMark(removed)) {
			if !c.unlink() {
				c.seek(c.head, key) // so that the key does not stay reachable
			}
			return true
		}
	}
	return false
}

// Contains is [Set.Contains].
func (v SetView[K]) Contains(key K) bool {
	v.set.mustBeOpen()
	c := cursor[K]{head: &v.set.head}
	c.behind, c.here = v.set.nodes.GuardPair(v.handle)
	defer c.behind.ReleaseWith(c.here)
	return c.seek(c.head, key)
}

// All is [Set.All].
func (v SetView[K]) All() iter.Seq[K] {
	return func(yield func(K) bool) {
		v.set.mustBeOpen()
		c := cursor[K]{head: &v.set.head}
		c.behind, c.here = v.set.nodes.GuardPair(v.handle)
		defer c.behind.ReleaseWith(c.here)
		// Before the first key there is no order to seek, so take the list's own.
		var last K
		for started, link := false, &v.set.head; ; {
			if !started {
				first := c.here.Acquire(link)
				if first.IsNil() {
					v.set.mustBeOpen() // or it was Close that emptied the set
					return
				}
				last = first.Get().key
			}
			if c.seek(link, last); c.current.IsNil() {
				return
			}
			n := c.current.Get()
			key := n.key
			link, c.behind, c.here = &n.next, c.here, c.behind
			if !started || cmp.Less(last, key) {
				if started, last = true, key; !yield(key) || v.set.closed() {
					return
				}
			}
		}
	}
}

// Close is [Set.Close].
func (v SetView[K]) Close() { v.set.closeOn(v.handle, v.set.retireAll) }

func (s *Set[K]) retireAll(h *reclaim.Handle) {
	var none reclaim.MarkedPtr[node[K]]
	s.retireChain(h, s.head.Swap(none.WithMark(removed)), (*node[K]).freeze)
}
