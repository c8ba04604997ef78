package slab

import (
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/reclaim/reclaim/internal/memory/pages"
)

// lock makes the kernel refuse to discard some memory until the test ends.
func lock(t *testing.T, memory []byte) {
	if unix.Mlock(memory) != nil {
		t.Skip("may not lock memory")
	}
	t.Cleanup(func() { _ = unix.Munlock(memory) })
	if unix.Madvise(memory, unix.MADV_DONTNEED) == nil {
		t.Skip("an emulator hides the refusal")
	}
}

func TestLockedPageStaysCountedAndIsUsedFirst(t *testing.T) {
	p := chargedPool(t, pages.Size, new(Budget), 0)
	s, used := addSlab(p, 4, 4) // in falling order
	lock(t, s.Memory[2*pages.Size:3*pages.Size])
	p.Put([]uintptr{used[3], used[1]})
	p.Trim(new(Trimming))
	require.EqualValues(t, 3*pages.Size, p.Budget.Bytes())

	var slot [1]uintptr
	_, err := p.Take(slot[:])
	require.NoError(t, err)
	require.Equal(t, used[1], slot[0])
	require.EqualValues(t, 3*pages.Size, p.Budget.Bytes())
}

func TestLockedSlabStaysCountedAndServesAnotherSize(t *testing.T) {
	p := chargedPool(t, pages.Size, &Budget{MaxBytes: int64(5 * pages.Size)}, 0)
	addSlab(p, 1, 1) // which keeps the chunk mapped
	s, _ := addSlab(p, 4, 0)
	lock(t, s.Memory)
	p.Trim(new(Trimming))
	require.False(t, p.Contains(s.First))
	require.Equal(t, p.Budget.MaxBytes, p.Budget.Bytes())

	other := newPool(3*pages.Size, true)
	other.Budget = p.Budget
	defer other.Close(nil)
	var slot [1]uintptr
	_, err := other.Take(slot[:])
	require.NoError(t, err)
	require.Equal(t, s.First, slot[0])
	require.Equal(t, p.Budget.MaxBytes, p.Budget.Bytes())
}
