package stampit

import (
	"math"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

// watched shows a test each member that joins, with its hooks.
type watched struct {
	scheme
	watch func(*reclaim.Member, *reclaim.Hooks)
}

func (w watched) NewPlan() reclaim.Plan {
	inner := w.scheme.NewPlan()
	return reclaim.Plan{Name: inner.Name, Join: func(m *reclaim.Member) reclaim.Hooks {
		hooks := inner.Join(m)
		w.watch(m, &hooks)
		return hooks
	}}
}

func TestTagsWrapAround(t *testing.T) {
	s := starts["wrapping"]
	p := newPool(s.firstStamp, s.firstTag)
	i := p.newBlock()
	links := []*linkWord{&p.at(head).prev, &p.at(tail).next, &p.at(i).prev, &p.at(i).next}
	for _, l := range links {
		require.GreaterOrEqual(t, uint32(l.load()>>tagShift), s.firstTag)
	}
	for range 3 {
		p.push(i)
		require.Equal(t, []index{i}, newestFirst(p))
		require.True(t, p.remove(i))
	}
	for _, l := range links {
		require.Less(t, uint32(l.load()>>tagShift), uint32(10))
	}
}

func TestSchemeConformsAcrossTheWrap(t *testing.T) {
	s := starts["wrapping"]
	s.shareAbove, s.sweepAbove = 1, 1
	require.NoError(t, reclaimtest.TestScheme(s))

	// A domain's pool is out of reach, but a scan shows the stamps that it gives.
	synctest.Test(t, func(t *testing.T) {
		var stamps []uint64
		d := reclaim.NewDomain(watched{s, func(m *reclaim.Member, hooks *reclaim.Hooks) {
			retire := hooks.Retire
			hooks.Retire = func(n reclaim.Node) {
				retire(n)
				m.Scan(0, func() {}, func(_ reclaim.Node, stamp uint64) bool {
					stamps = append(stamps, stamp)
					return true
				})
			}
		}})
		nodes, h := reclaim.NewArena[int](d), d.Handle()
		for range 3 {
			nodes.Retire(h, nodes.New(h))
		}
		require.Equal(t, []uint64{math.MaxUint64 - stampStep + 1, 0, stampStep}, stamps)
		require.EqualValues(t, 3, d.Stats().Freed)
	})
}

func TestDroppedMembersGiveTheirBlocksBack(t *testing.T) {
	testenv.OneProcessor(t)
	synctest.Test(t, func(t *testing.T) {
		const burst = 200
		var joined int
		blocks := map[uint64]bool{}
		d := reclaim.NewDomain(watched{starts["fresh"], func(m *reclaim.Member, _ *reclaim.Hooks) {
			joined++
			blocks[m.Word().Load()] = true
		}})
		for range 5 {
			var handles [burst]*reclaim.Handle
			for i := range handles {
				handles[i] = d.Handle()
			}
			for _, h := range handles {
				h.Release()
			}
		}
		require.Greater(t, joined, 3*burst, "the domain dropped too few members to tell")
		require.Len(t, blocks, burst)
	})
}
