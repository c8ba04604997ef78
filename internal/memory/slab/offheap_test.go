package slab

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/memory/pages"
)

var (
	sharingBytes = shareFrom * int64(pages.Huge)
	sharingLimit = minSharingLimit * int64(pages.Huge)
)

// chargedPool returns an off-heap pool whose budget counts so many bytes already.
func chargedPool(t *testing.T, stride int, b *Budget, charged int64) *Pool {
	needPages(t)
	p := newPool(stride, true)
	p.Budget, b.Total = b, new(atomicx.Uint64)
	require.True(t, b.spend(charged))
	t.Cleanup(b.Close)
	t.Cleanup(func() { p.Close(nil) })
	return p
}

func TestWhichSlabsShareHugePages(t *testing.T) {
	small := pages.Huge - 3*pages.Size
	for name, c := range map[string]struct {
		budget  *Budget
		charged int64
		size    int
		shared  bool
	}{
		"no limit":    {&Budget{}, sharingBytes, small, true},
		"large limit": {&Budget{MaxBytes: sharingLimit}, sharingBytes, small, true},
		"full arena":  {&Budget{MaxBytes: sharingLimit}, sharingLimit - int64(small), small, false},
		"small limit": {&Budget{MaxBytes: sharingLimit - 1}, sharingBytes, small, false},
		"one size":    {&Budget{OneSize: true}, sharingBytes, small, false},
		"small arena": {&Budget{}, sharingBytes - 1, small, false},
		"huge slab":   {&Budget{}, sharingBytes, pages.Huge, false},
	} {
		t.Run(name, func(t *testing.T) {
			s, _ := addSlab(chargedPool(t, c.size, c.budget, c.charged), 1, 0)
			assert.Equal(t, c.shared, s.shared)
		})
	}
}

func TestRestOfAHugePageIsKeptOnlyByAGentleTrimOfALargeArena(t *testing.T) {
	size := pages.Huge - pages.Size
	for name, c := range map[string]struct {
		gentle bool
		refund int64
		kept   int
	}{"gentle": {true, 0, pages.Huge}, "thorough": {false, 0, size}, "shrunk": {true, sharingBytes, size}} {
		t.Run(name, func(t *testing.T) {
			p := chargedPool(t, size, new(Budget), sharingBytes)
			for p.spare() == 0 { // other tests may have left gaps, which are filled first
				addSlab(p, 1, 1)
			}
			p.Budget.adjust(-c.refund - int64((p.InUse()-1)*size))
			p.Trim(&Trimming{Gentle: c.gentle})
			assert.Equal(t, sharingBytes-c.refund+int64(c.kept), p.Budget.Bytes())
		})
	}
}

func TestGentleTrimLeavesSharedHugePagesWhole(t *testing.T) {
	p := chargedPool(t, minFairSlab, &Budget{MaxBytes: sharingLimit}, sharingBytes)
	b, slots := p.Budget, make([]uintptr, 16)
	for i := range slots {
		_, err := p.Take(slots[i : i+1])
		require.NoError(t, err)
	}
	p.Put(slots[15:])
	b.shedSpare()
	before := b.Bytes()
	p.Trim(&Trimming{Gentle: true})
	assert.Equal(t, before, b.Bytes())
	p.Trim(&Trimming{})
	assert.Equal(t, before-minFairSlab, b.Bytes())
}
