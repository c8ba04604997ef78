package slab

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/memory/pages"
)

func TestBudgetRefusesNoRefundAndNoPromisedNode(t *testing.T) {
	b := &Budget{MaxSlots: 1, MaxBytes: 10, OneSize: true, Total: new(atomicx.Uint64)}
	require.True(t, b.spend(100), "slots are promised until the first Charge")
	assert.True(t, b.Charge(-1))
	assert.False(t, b.spend(1))
}

func TestBudgetWithNoLimitDoesNotOverflow(t *testing.T) {
	b := &Budget{Total: new(atomicx.Uint64)}
	require.True(t, b.Charge(1))
	assert.False(t, b.Charge(math.MaxInt64))
	assert.EqualValues(t, 1, b.Bytes())
}

func TestWhichSlabsShareHugePages(t *testing.T) {
	needPages(t)
	const small = pages.Huge - 3*4096 // a size that no other test leaves for reuse
	for name, c := range map[string]struct {
		budget  *Budget
		charged int64
		size    int
		shared  bool
	}{
		"no limit":    {&Budget{}, quarryFrom, small, true},
		"large limit": {&Budget{MaxBytes: minQuarryLimit}, quarryFrom, small, true},
		"small limit": {&Budget{MaxBytes: minQuarryLimit - 1}, quarryFrom, small, false},
		"one size":    {&Budget{OneSize: true}, quarryFrom, small, false},
		"small arena": {&Budget{}, quarryFrom - 1, small, false},
		"huge slab":   {&Budget{}, quarryFrom, pages.Huge, false},
	} {
		c.budget.Total = new(atomicx.Uint64)
		require.True(t, c.budget.spend(c.charged))
		memory, shared, err := c.budget.mapSlab(c.size)
		require.NoError(t, err)
		assert.Equal(t, c.shared, shared, name)
		c.budget.Close()
		pages.Unmap(memory)
	}
}

func TestQuarryIsKeptOnlyByAGentleTrimOfALargeArena(t *testing.T) {
	needPages(t)
	for _, c := range []struct {
		gentle        bool
		charged, kept int64
	}{{true, quarryFrom, pages.Huge}, {false, quarryFrom, 0}, {true, 0, 0}} {
		p := newPool(8, false)
		require.True(t, p.Budget.spend(c.charged))
		require.NotNil(t, p.Budget.quarry.Map(pages.Huge/2+5*pages.Size, p.Budget.spend)) // never unmapped, and so never reused
		p.Trim(&Trimming{Gentle: c.gentle})
		assert.Equal(t, c.charged+c.kept, p.Budget.Bytes(), "%+v", c)
		p.Budget.Close()
	}
}
