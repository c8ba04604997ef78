package slab

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/memory/pages"
)

func TestEmptySlabStaysWhereLateReadersMayTouchIt(t *testing.T) {
	p := newPool(8, false)
	slot := make([]uintptr, 1)
	_, err := p.Take(slot)
	require.NoError(t, err)
	p.Put(slot)
	p.Trim(&Trimming{Settle: func(_ Doomed, discard func()) { discard() }})
	require.True(t, p.Contains(slot[0]))
	p.Trim(new(Trimming))
	require.False(t, p.Contains(slot[0]))
}

func TestOnlySlotsOnThePagesThatGoAreDoomed(t *testing.T) {
	needPages(t)
	p := newPool(pages.Size, true)
	defer p.Close(nil)
	s, used := addSlab(p, 3, 3)
	p.Put(used[1:2])
	var doomed []bool
	p.Trim(&Trimming{Settle: func(isDoomed Doomed, _ func()) {
		for i := range uintptr(4) {
			doomed = append(doomed, isDoomed(s.First+i*s.Stride))
		}
	}})
	require.Equal(t, []bool{false, true, false, false}, doomed)
}

func TestSlabWithOnlyColdSlotsIsNotWorthKeeping(t *testing.T) {
	needPages(t)
	p := newPool(pages.Size, true)
	s, _ := addSlab(p, 2, 0)
	p.Trim(&Trimming{Settle: func(_ Doomed, discard func()) { discard() }})
	require.True(t, p.Contains(s.First))
	p.Trim(&Trimming{Keep: 1 << 20})
	require.False(t, p.Contains(s.First))
}

func TestGentleTrimSparesOnlySharedSlabsThatAreHalfInUse(t *testing.T) {
	needPages(t)
	for _, c := range []struct {
		shared     bool
		used, left int
	}{{true, 3, 4}, {true, 1, 1}, {false, 3, 3}} {
		p := newPool(pages.Size, true)
		s, _ := addSlab(p, 4, c.used)
		s.shared = c.shared
		p.Trim(&Trimming{Gentle: true})
		require.EqualValues(t, c.left*pages.Size, p.Budget.Bytes(), "%+v", c)
		p.Close(nil)
	}
}
