package slab

import (
	"fmt"
	"os"
	"os/exec"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/memory/pages"
)

// advised returns the resident bytes of the mappings that are advised for huge pages or
// against them. The system's own setting can then add nothing to those.
func advised(t *testing.T) (resident int64) {
	smaps, err := os.ReadFile("/proc/self/smaps")
	require.NoError(t, err)
	var kib int64
	for line := range strings.Lines(string(smaps)) {
		if fields := strings.Fields(line); fields[0] == "Rss:" {
			_, err = fmt.Sscan(fields[1], &kib)
			require.NoError(t, err)
		} else if fields[0] == "VmFlags:" && (slices.Contains(fields, "hg") || slices.Contains(fields, "nh")) {
			resident += kib << 10
		}
	}
	return resident
}

func TestBudgetCountsAllThatIsResident(t *testing.T) {
	if _, err := os.Stat("/sys/kernel/mm/transparent_hugepage"); err != nil || !pages.CanMap || testing.Short() {
		t.Skip("needs off-heap memory, huge pages, and a process that is not emulated")
	}
	if os.Getenv("RECLAIM_ALONE") == "" { // other tests leave slabs mapped
		alone := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
		alone.Env = append(os.Environ(), "RECLAIM_ALONE=1")
		output, err := alone.CombinedOutput()
		require.NoError(t, err, "%s", output)
		return
	}
	b := &Budget{MaxBytes: 64 << 20, Total: new(atomicx.Uint64)}
	defer b.Close()
	var pools []*Pool
	for _, stride := range []uintptr{4104, 9000, 70_000, 300_000, 2<<20 + 8} {
		p := &Pool{Layout: Layout{Node: reflect.TypeFor[byte](), Stride: stride, Align: 8}, Budget: b, OffHeap: true}
		defer p.Close(nil)
		pools = append(pools, p)
	}
	const runtimePages = 64 << 10 // the Go runtime gives advice for a few of its own
	base, used := advised(t), int64(0)
	for grew := true; grew; {
		grew = false
		for _, p := range pools {
			var slots [4]uintptr
			n, err := p.Take(slots[:])
			require.NoError(t, err)
			for _, slot := range slots[:n] {
				clear(unsafe.Slice(At[byte](slot), p.Layout.Stride))
				used, grew = used+int64(p.Layout.Stride), true
			}
		}
		resident := advised(t) - base
		require.GreaterOrEqual(t, resident+runtimePages, used, "a slab has no advice")
		require.LessOrEqual(t, resident, b.Bytes()+runtimePages)
		require.LessOrEqual(t, b.Bytes(), b.MaxBytes)
	}
	require.Greater(t, used, b.MaxBytes*9/10)
}
