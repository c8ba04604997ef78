package pages

import (
	"bytes"
	"fmt"
	"os"
	"testing"

	"github.com/stretchr/testify/require"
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
	for i := 1; i < len(all); i += 2 {
		Unmap(all[i])
	}
	require.Zero(t, process.mapped)
}

func TestDiscardSparesPartsOfPages(t *testing.T) {
	memory, err := Map(3 * Size)
	require.NoError(t, err)
	defer Unmap(memory)
	for i := range memory {
		memory[i] = 1
	}
	require.True(t, Discard(memory[1:len(memory)-1]))
	require.Equal(t, []byte{1, 0}, memory[Size-1:Size+1])
	require.Equal(t, []byte{0, 1}, memory[2*Size-1:2*Size+1])
}

func TestHugePageSizeIsTheKernelsOrElseFollowsFromThePage(t *testing.T) {
	require.Equal(t, 32<<20, parseHugePageSize("33554432\n", 4096))
	for _, text := range []string{"", "0", "4096", "3000000"} {
		require.Equal(t, 512<<20, parseHugePageSize(text, 64<<10), text)
	}
}

// figure returns the number after a name in a file of the kernel's.
func figure(t *testing.T, file, name string) (n int) {
	text, err := os.ReadFile(file)
	_, rest, found := bytes.Cut(text, []byte(name))
	if err != nil || !found {
		t.Skipf("needs %q in %s", name, file)
	}
	_, err = fmt.Sscan(string(rest), &n)
	require.NoError(t, err)
	return n
}

// The kernel counts splits for the whole machine, so others can only add to the figure.
func TestHugePageThatIsPartlyDiscardedIsSplitAtOnce(t *testing.T) {
	const n = 8
	if testing.Short() || Huge > minChunk {
		t.Skip("needs small huge pages, and a process that is not emulated")
	}
	memory, err := Map(n * Huge)
	require.NoError(t, err)
	defer Unmap(memory)
	hugeBefore := figure(t, "/proc/self/smaps_rollup", "AnonHugePages:")
	for i := 0; i < len(memory); i += Size {
		memory[i] = 1
	}
	if figure(t, "/proc/self/smaps_rollup", "AnonHugePages:")-hugeBefore < n*Huge>>10 {
		t.Skip("the system gave no huge pages")
	}
	before := figure(t, "/proc/vmstat", "thp_split_page ")
	for i := range n {
		require.True(t, Discard(memory[i*Huge+Size:(i+1)*Huge]))
	}
	require.GreaterOrEqual(t, figure(t, "/proc/vmstat", "thp_split_page ")-before, n/2)
}
