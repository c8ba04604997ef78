//go:build reclaimcheck

package contract

import (
	"runtime"
	"testing"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/hazard"
)

// ourLine matches a stack that leads with a line of this file.
const ourLine = ` at:\n\t\S+\n\t\t\S+leak_test\.go:\d+, in `

func TestLeaksSayWhereEachThingWasMade(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		h := f.Handle()
		p, g, region := f.nodes.New(h), f.nodes.Guard(h), h.Enter()
		for _, report := range []string{f.Leaks().Error(), f.Close().Error()} {
			assert.Regexp(t, `handle borrowed`+ourLine+`reclaim.\(\*Domain\).Handle`, report)
			assert.Regexp(t, `guard opened`+ourLine, report)
			assert.Regexp(t, `region opened`+ourLine, report)
		}
		assert.Regexp(t, `guard opened`+ourLine, panicOf(h.Release))
		g.Release()
		assert.Regexp(t, `region opened`+ourLine, panicOf(h.Release))
		assert.NotContains(t, panicOf(h.Release), "guard")
		region.Leave()
		h.Release()
		assert.Regexp(t, `1 of type contract.node made`+ourLine, f.Leaks().Error())
		f.retireHere(p)
		assert.NoError(t, f.Leaks())
	})
}

func TestFreedStringsSlicesAndBytesAreUnmistakable(t *testing.T) {
	type record struct {
		name string
		tags []int
	}
	onEach(t, func(t *testing.T, f *fixture) {
		records := reclaim.NewFlexArena[record](f.Domain)
		f.with(func(h *reclaim.Handle) {
			p := records.New(h, 1, 8)
			raw, link, data := p.Get(), &records.Links(p)[0], records.Bytes(p)
			records.Free(h, p)
			assert.Contains(t, raw.name, "freed node")
			assert.NotZero(t, len(raw.tags))
			assert.Contains(t, panicOf(func() { raw.tags[0]++ }), "nil pointer")
			assert.NotEqual(t, make([]byte, 8), data)
			for _, use := range []func(){func() { link.Load() }, func() { records.Bytes(p) }, func() { records.Links(p) }} {
				assert.Contains(t, panicOf(use), "use after free")
			}
			assert.Contains(t, panicOf(func() { records.Retire(h, p) }), "double retire")
		})
	})
}

func TestStrictArenaRefusesAGetWithoutAGuard(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		f.useArena(reclaim.WithStrictGuards())
		var root reclaim.ConcurrentPtr[node]
		g, h := f.nodes.BorrowGuard()
		defer g.ReleaseHandle()
		p := f.nodes.New(h)
		p.Get().value = 1
		root.Store(p)
		const refusal = `(?s)Get of a shared contract.node that no guard holds.*called` + ourLine
		assert.Regexp(t, refusal, panicOf(func() { root.Load().Get() }))
		assert.EqualValues(t, 1, g.Acquire(&root).Get().value)
		g.Reset()
		assert.Regexp(t, refusal, panicOf(func() { p.Get() }))
		assert.EqualValues(t, 1, root.Load().GetOwned().value)
		assert.Regexp(t, refusal, panicOf(func() { p.Get() }), "GetOwned speaks for one call")
		require.True(t, root.CompareAndSwap(p, reclaim.MarkedPtr[node]{}))
		assert.EqualValues(t, 1, p.Get().value, "it is the remover's now")
		f.nodes.Retire(h, p)
	})
}

func TestNodeOfACollectedDomainIsRefused(t *testing.T) {
	type withPointers struct {
		Name  string
		Other *withPointers
	}
	refusedOnceCollected[node](t)
	refusedOnceCollected[withPointers](t)
}

func TestDomainIsCollectedThoughItsNodesPointToIt(t *testing.T) {
	d := reclaim.NewDomain(hazard.New())
	h := d.Handle()
	*reclaim.NewArena[map[int][]*reclaim.Domain](d).New(h).Get() = map[int][]*reclaim.Domain{0: {d}}
	h.Release()
	dropped := weak.Make(d)
	require.Eventually(t, func() bool { runtime.GC(); return dropped.Value() == nil }, time.Minute, time.Millisecond)
}

func refusedOnceCollected[T any](t *testing.T) {
	d := reclaim.NewDomain(hazard.New())
	h := d.Handle()
	p := reclaim.NewArena[T](d).New(h)
	h.Release()
	var report string
	require.Eventually(t, func() bool {
		runtime.GC()
		report = panicOf(func() { p.Get() })
		return report != ""
	}, time.Minute, time.Millisecond)
	assert.Contains(t, report, "runtime.KeepAlive")
}
