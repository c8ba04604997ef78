package slab

import (
	"runtime"
	"testing"
	"time"
	"weak"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/memory/pages"
)

func collectTwice() {
	runtime.GC()
	runtime.GC()
}

// The reader has slept since before the first of two slabs went, and reads in the second.
func TestSleepingReaderKeepsTheAddressesOfLaterSlabsButNotTheirPages(t *testing.T) {
	needPages(t)
	for _, offHeap := range []bool{false, true} {
		p := newPool(pages.Size, offHeap)
		p.Reuse.Open()
		reader := p.Reuse.Remains.Load()
		addSlab(p, 16, 0)
		p.Trim(new(Trimming))
		require.Less(t, p.Budget.Bytes(), int64(pages.Size))
		_, used := addSlab(p, 16, 16)
		*At[byte](used[8]) = 1
		grave, clock := weak.Make(p.Reuse.Remains.Load()), p.Reuse.Clock.Load()

		p.Close(nil)
		collectTwice()
		require.Zero(t, p.Budget.Bytes())
		require.NotEqual(t, clock, p.Reuse.Clock.Load())
		require.NotNil(t, grave.Value())
		require.Zero(t, *At[byte](used[8]), "the page has gone back")
		runtime.KeepAlive(reader)

		require.Eventually(t, func() bool { runtime.GC(); return grave.Value() == nil }, time.Minute, time.Millisecond)
		runtime.KeepAlive(p)
	}
}

func TestCloseClearsJustTheNodesInUse(t *testing.T) {
	p := newPool(8, false)
	p.Reuse.Open()
	_, used := addSlab(p, 100, 70)
	var cleared []uintptr
	p.Close(func(node uintptr) { cleared = append(cleared, node) })
	require.ElementsMatch(t, used, cleared)
}

func TestEmptySlabStaysForItsReadersOnlyOffTheHeap(t *testing.T) {
	needPages(t)
	for _, offHeap := range []bool{false, true} {
		p := newPool(pages.Size, offHeap)
		p.Reuse.Open()
		s, _ := addSlab(p, 16, 0)
		p.Trim(new(Trimming))
		require.Equal(t, offHeap, p.Contains(s.First))
		p.Close(nil)
	}
}
