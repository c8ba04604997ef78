package member

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/alloc"
	hs "github.com/reclaim/reclaim/internal/core/handshake"
	"github.com/reclaim/reclaim/internal/memory/slab"
)

// aimed returns a new member's open record, whose target is the node in a link.
func aimed(c *club) (*Record, *atomicx.Uint64) {
	r, link := c.guard(c.BorrowUnseated()), new(atomicx.Uint64)
	link.Store(8)
	r.Target.StoreLight(8)
	return r, link
}

func TestMemberShowsWhatItsOpenGuardsHold(t *testing.T) {
	for _, heavyFence := range []bool{false, true} {
		c := clubWith(Settings{Mode: ByAddress, HeavyFence: heavyFence}, Hooks{})
		m := c.BorrowUnseated()
		var records []*Record
		for i := range uint64(3) {
			var link atomicx.Uint64
			link.Store(8 * (i + 1))
			r := c.guard(m)
			r.Target.StoreLight(link.Load())
			require.True(t, r.Protect(&link))
			records = append(records, r)
		}
		require.Equal(t, []uintptr{8, 16, 24}, slices.Sorted(m.Addresses))
		records[2].Release()
		require.Equal(t, []uintptr{8, 16}, slices.Sorted(m.Addresses))
		require.Same(t, records[2], c.guard(m), "a closed record is used again")
		require.Equal(t, 3, c.Records())
		require.Positive(t, m.GuardsOf(c.arena))
		require.Zero(t, m.GuardsOf(c.newArena()))
	}
}

func TestCountedGuardIsProbingWhileItMayBeLate(t *testing.T) {
	var (
		r      *Record
		link   *atomicx.Uint64
		probed []bool
	)
	r, link = aimed(clubWith(Settings{Mode: ByCall}, Hooks{Protect: func(_, _ alloc.Node) {
		probed = append(probed, r.Member.Is(hs.Probing))
		link.Store(0)
	}}))
	require.False(t, r.Protect(link))
	require.Equal(t, []bool{true, true}, probed, "counting in, and out again")
	require.False(t, r.Member.Is(hs.Probing))
}

func TestPlainStoreIsEnoughWhereNoFenceIsNeeded(t *testing.T) {
	for _, c := range []struct {
		mode              Mode
		heavyFence, cheap bool
	}{{ByRegion, false, true}, {ByAddress, true, true}, {ByAddress, false, false}, {ByCall, true, false}} {
		r, link := aimed(clubWith(Settings{Mode: c.mode, HeavyFence: c.heavyFence}, Hooks{}))
		assert.Equal(t, c.cheap, AcquireIfCheap(r, link, 8), "%+v", c)
	}
}

// Without the heavy fence, the target is a plain word that only its owner may read.
func TestPortableScansDoNotGoByTheTarget(t *testing.T) {
	r, _ := aimed(clubWith(Settings{Mode: ByAddress}, Hooks{}))
	assert.Empty(t, slices.Collect(r.Member.Addresses))

	var clock atomicx.Uint64
	clock.Store(3)
	r, link := aimed(clubWith(Settings{Mode: ByEra, Clock: &clock}, Hooks{}))
	require.True(t, r.Protect(link))
	r.Target.StoreLight(0)
	assert.Equal(t, []uint64{3}, slices.Collect(r.Member.Eras))
}

func TestOnlyASlotThatStaysDoomedNeedsNoCount(t *testing.T) {
	for name, c := range map[string]struct {
		doomed    bool
		meanwhile func(*club, *atomicx.Uint64)
		ok        bool
		counted   []uintptr
	}{
		"spared":       {false, func(*club, *atomicx.Uint64) {}, true, []uintptr{8}},
		"doomed":       {true, func(*club, *atomicx.Uint64) {}, true, nil},
		"link changed": {true, func(_ *club, link *atomicx.Uint64) { link.Store(16) }, false, nil},
		"reprieved":    {true, func(domain *club, _ *atomicx.Uint64) { domain.doomed.Store(nil) }, false, nil},
	} {
		var counted []uintptr
		domain := clubWith(Settings{Mode: ByCall}, Hooks{Protect: func(next, _ alloc.Node) { counted = append(counted, next.Address()) }})
		r, link := aimed(domain)
		doomed := slab.Doomed(func(uintptr) bool {
			c.meanwhile(domain, link)
			return c.doomed
		})
		domain.doomed.Store(&doomed)
		assert.Equal(t, c.ok, r.Protect(link), name)
		assert.Equal(t, c.counted, counted, name)
	}
}
