package pages

import (
	"bytes"
	"os"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

func mappings(t *testing.T) int {
	maps, err := os.ReadFile("/proc/self/maps")
	require.NoError(t, err)
	return bytes.Count(maps, []byte("\n"))
}

func TestUnmappingEverySecondPageAddsNoMappings(t *testing.T) {
	all := make([][]byte, 2000)
	for i := range all {
		var err error
		all[i], err = Map(1)
		require.NoError(t, err)
	}
	before := mappings(t)
	for i := 0; i < len(all); i += 2 {
		Unmap(all[i])
	}
	require.Less(t, mappings(t)-before, 50)
}

func TestMemoryThatCannotBeUnmappedIsEmptiedAndReused(t *testing.T) {
	munmap = func([]byte) error { return unix.ENOMEM }
	defer func() { munmap = unix.Munmap }()
	first, err := Map(keepBelow + 1)
	require.NoError(t, err)
	first[7] = 7
	Unmap(first)
	second, err := Map(keepBelow + 1)
	require.NoError(t, err)
	require.Same(t, &first[0], &second[0])
	require.Zero(t, second[7])
}

func TestDiscardSparesPartsOfPages(t *testing.T) {
	memory, err := Map(3 * Size)
	require.NoError(t, err)
	for i := range memory {
		memory[i] = 1
	}
	Discard(memory[1 : len(memory)-1])
	require.Equal(t, []byte{1, 0}, memory[Size-1:Size+1])
	require.Equal(t, []byte{0, 1}, memory[2*Size-1:2*Size+1])
}
