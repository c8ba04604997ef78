package guard

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/memory/slab"
)

// aimed returns an open record whose target is the node in a link.
func aimed(s *Set) (*Record, *atomicx.Uint64) {
	r, link := s.Open(new(alloc.Arena)), new(atomicx.Uint64)
	link.Store(8)
	r.Target.StoreLight(8)
	return r, link
}

func TestPlainStoreIsEnoughWhereNoFenceIsNeeded(t *testing.T) {
	for _, c := range []struct {
		mode              Mode
		heavyFence, cheap bool
	}{{ByRegion, false, true}, {ByAddress, true, true}, {ByAddress, false, false}, {ByCall, true, false}} {
		s := newSet(c.mode, nil, Hooks{})
		s.Init(c.mode, nil, c.heavyFence)
		r, link := aimed(s)
		assert.Equal(t, c.cheap, AcquireIfCheap(r, link, 8), "%+v", c)
	}
}

// Without the heavy fence, the target is a plain word that only its owner may read.
func TestPortableScansDoNotGoByTheTarget(t *testing.T) {
	s := newSet(ByAddress, nil, Hooks{})
	aimed(s)
	assert.Empty(t, slices.Collect(s.Addresses))

	var clock atomicx.Uint64
	clock.Store(3)
	s = newSet(ByEra, &clock, Hooks{})
	r, link := aimed(s)
	require.True(t, r.Protect(link))
	r.Target.StoreLight(0)
	assert.Equal(t, []uint64{3}, slices.Collect(s.Eras))
}

func TestOnlyASlotThatStaysDoomedNeedsNoCount(t *testing.T) {
	for name, c := range map[string]struct {
		doomed    bool
		meanwhile func(*Set, *atomicx.Uint64)
		ok        bool
		counted   []uintptr
	}{
		"spared":       {false, func(*Set, *atomicx.Uint64) {}, true, []uintptr{8}},
		"doomed":       {true, func(*Set, *atomicx.Uint64) {}, true, nil},
		"link changed": {true, func(_ *Set, link *atomicx.Uint64) { link.Store(16) }, false, nil},
		"reprieved":    {true, func(s *Set, _ *atomicx.Uint64) { s.Doomed.Store(nil) }, false, nil},
	} {
		var counted []uintptr
		s := newSet(ByCall, nil, Hooks{Protect: func(next, _ alloc.Node) { counted = append(counted, next.Address()) }})
		r, link := aimed(s)
		doomed := slab.Doomed(func(uintptr) bool {
			c.meanwhile(s, link)
			return c.doomed
		})
		s.Doomed.Store(&doomed)
		assert.Equal(t, c.ok, r.Protect(link), name)
		assert.Equal(t, c.counted, counted, name)
	}
}
