//go:build !race && !reclaimcheck && !reclaimsim

package contract

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/hazard"
	"github.com/reclaim/reclaim/internal/memory/pages"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

func countMappings(t *testing.T) int {
	maps, err := os.ReadFile("/proc/self/maps")
	require.NoError(t, err)
	return strings.Count(string(maps), "\n")
}

// A footprint is the memory of the mappings with advice on huge pages, which all of the
// library's have, and the Go heap has not. The stacks of threads are left out.
type footprint struct{ mapped, resident, huge int64 }

func footprintNow(t *testing.T) footprint {
	total, _ := readFootprint(t)
	return total
}

func readFootprint(t *testing.T) (total footprint, stackBytes int64) {
	smaps, err := os.ReadFile("/proc/self/smaps")
	require.NoError(t, err)
	var one footprint
	// Under cgo a thread's stack has advice too. It follows an unreadable guard page, and
	// may have merged with the mapping after it.
	var stacks []int64
	afterGuard, locked := false, int64(0)
	figures := map[string]*int64{"Size": &one.mapped, "Rss": &one.resident, "AnonHugePages": &one.huge}
	for line := range strings.Lines(string(smaps)) {
		name, rest, _ := strings.Cut(line, ":")
		if figure := figures[name]; figure != nil {
			_, err = fmt.Sscan(rest, figure)
			require.NoError(t, err)
		} else if name == "VmFlags" && (strings.Contains(rest, " hg") || strings.Contains(rest, " nh")) {
			if afterGuard {
				stacks = append(stacks, one.mapped<<10)
				locked += int64(strings.Count(rest, " lo")) // and so wholly resident
			}
			afterGuard = !strings.Contains(rest, " rd") && one.mapped<<10 == int64(pages.Size)
			total = footprint{total.mapped + one.mapped<<10, total.resident + one.resident<<10, total.huge + one.huge<<10}
		}
	}
	if len(stacks) > 0 {
		stackBytes = int64(len(stacks)) * slices.Min(stacks)
		total.resident -= locked * slices.Min(stacks)
	}
	total.mapped -= stackBytes + int64(len(stacks)*pages.Size)
	return total, stackBytes
}

func (f footprint) above(base footprint) footprint {
	return footprint{f.mapped - base.mapped, f.resident - base.resident, f.huge - base.huge}
}

// needFootprints skips a test where advice does not show, as under an emulator.
func needFootprints(t *testing.T) {
	const size = 128 << 20 // more than any chunk has free
	base := footprintNow(t)
	memory, err := pages.Map(size)
	require.NoError(t, err)
	defer pages.Unmap(memory)
	if footprintNow(t).above(base).mapped < size {
		t.Skip("the system shows no advice on huge pages")
	}
}

// fillFlex allocates and writes nodes of one size until the arena is full.
func fillFlex(t *testing.T, h *reclaim.Handle, a *reclaim.FlexArena[blob], size int) (all []reclaim.MarkedPtr[blob]) {
	for {
		p, err := a.TryNew(h, 0, size)
		if err != nil {
			require.ErrorIs(t, err, reclaim.ErrLimit)
			return all
		}
		all = append(all, p) // TryNew has written zeros to all of it
	}
}

// shiftSizes fills an off-heap arena with sizes from 20 KiB to 2 MiB in turn, and closes it.
func shiftSizes(t *testing.T, limit int64, whenFull func()) {
	f := newFixture(t, hazard.New())
	a := reclaim.NewFlexArena[blob](f.Domain, reclaim.WithOffHeap(), reclaim.WithMaxBytes(limit))
	steps := 8 // for each doubling, roughly
	if testing.Short() {
		steps = 2
	}
	f.with(func(h *reclaim.Handle) {
		for size := 20 << 10; size <= 2<<20; size += size / steps {
			all := fillFlex(t, h, a, size)
			require.Greater(t, int64(len(all)*size), limit/2, "nodes of %d bytes", size)
			require.LessOrEqual(t, a.ReservedBytes(), limit)
			whenFull()
			for _, p := range all {
				a.Retire(h, p)
			}
		}
	})
	a.Close()
	f.drain()
}

// runtimeBytes allows for the few mappings of its own that the Go runtime gives advice for.
const runtimeBytes = 1 << 20

// checkFootprint wants at most twice the limit mapped, and none of it after Close.
func checkFootprint(t *testing.T, limit, mostResident int64) {
	base, peak := footprintNow(t), footprint{}
	shiftSizes(t, limit, func() {
		now := footprintNow(t).above(base)
		peak = footprint{max(peak.mapped, now.mapped), max(peak.resident, now.resident), max(peak.huge, now.huge)}
	})
	end := footprintNow(t).above(base)
	t.Logf("limit %d: at most %+v, and after Close %+v", limit, peak, end)
	assert.Greater(t, peak.resident, limit/2)
	assert.LessOrEqual(t, peak.resident, mostResident+runtimeBytes)
	assert.LessOrEqual(t, peak.mapped, 2*limit+runtimeBytes)
	assert.LessOrEqual(t, end.mapped, int64(runtimeBytes))
}

// inOwnProcess runs the test again in a new process, and reports whether this is that one.
func inOwnProcess(t *testing.T) bool {
	if os.Getenv("RECLAIM_ALONE") != "" {
		return true
	}
	t.Parallel()
	alone := exec.Command(os.Args[0], "-test.v", fmt.Sprint("-test.short=", testing.Short()), "-test.run=^"+t.Name()+"$")
	alone.Env = append(os.Environ(), "RECLAIM_ALONE=1")
	output, err := alone.CombinedOutput()
	require.NoError(t, err, "%s", output)
	if t.Logf("%s", output); strings.Contains(string(output), "--- SKIP") {
		t.SkipNow()
	}
	return false
}

func TestMemoryStaysNearALimitAsSizesShiftAndGoesAtClose(t *testing.T) {
	if needFootprints(t); inOwnProcess(t) {
		// From 64 MiB on, slabs share huge pages.
		for _, limit := range []int64{32 << 20, int64(max(64<<20, large(320<<20)))} {
			checkFootprint(t, limit, limit)
		}
	}
}

// This one needs no advice to show, and so also runs under an emulator.
func TestClosedArenaLeavesNoAddressSpaceBehind(t *testing.T) {
	const limit = 32 << 20
	writable := func() (n int64) {
		maps, err := os.ReadFile("/proc/self/maps")
		require.NoError(t, err)
		for line := range strings.Lines(string(maps)) {
			var from, to uint64
			var access string
			if _, err = fmt.Sscanf(line, "%x-%x %s", &from, &to, &access); err == nil && access == "rw-p" {
				n += int64(to - from)
			}
		}
		var m runtime.MemStats
		runtime.ReadMemStats(&m)
		_, stacks := readFootprint(t)
		return n - stacks - int64(m.Sys)
	}
	base, peak := writable(), int64(0)
	shiftSizes(t, limit, func() { peak = max(peak, writable()-base) })
	end := writable() - base
	t.Logf("at most %d KiB mapped, and %d KiB after Close", peak>>10, end>>10)
	assert.LessOrEqual(t, peak, int64(2*limit))
	assert.Less(t, end, int64(limit/2))
}

func TestLockedProcessStaysWithinTwiceALimit(t *testing.T) {
	if needFootprints(t); inOwnProcess(t) {
		const limit = 16 << 20
		if os.Geteuid() != 0 || unix.Mlockall(unix.MCL_FUTURE) != nil {
			t.Skip("may not lock so much memory")
		}
		memory, err := pages.Map(2 * limit)
		if err != nil {
			t.Skip("may not lock so much memory")
		}
		require.False(t, pages.Discard(memory))
		pages.Unmap(memory)
		checkFootprint(t, limit, 2*limit)
	}
}

func TestLargeOffHeapArenaGetsHugePages(t *testing.T) {
	const limit = 128 << 20
	needFootprints(t)
	if mode, _ := os.ReadFile("/sys/kernel/mm/transparent_hugepage/enabled"); pages.Huge > 2<<20 || strings.Contains(string(mode), "[never]") {
		t.Skip("needs huge pages of 2 MiB")
	}
	if !inOwnProcess(t) {
		return
	}
	base := footprintNow(t)
	memory, err := pages.Map(limit)
	require.NoError(t, err)
	clear(memory)
	given := footprintNow(t).above(base).huge
	if pages.Unmap(memory); given < limit {
		t.Skip("the system is short of huge pages")
	}
	f := newFixture(t, hazard.New())
	a := reclaim.NewFlexArena[blob](f.Domain, reclaim.WithOffHeap(), reclaim.WithMaxBytes(limit))
	f.with(func(h *reclaim.Handle) {
		for i := 0; err == nil; i++ {
			_, err = a.TryNew(h, 0, 1000+i%64*300)
		}
	})
	require.ErrorIs(t, err, reclaim.ErrLimit)
	now := footprintNow(t).above(base)
	t.Logf("%+v", now)
	assert.Greater(t, now.huge, int64(limit/2))
}

func TestThinnedArenasUseUpNoMappings(t *testing.T) {
	type record [1000]byte
	for place, opts := range places {
		for name, c := range map[string]struct{ arenas, bytes int }{
			"large": {max(10, testenv.Scale(50)), 2 << 20},
			"small": {large(12_000), 16 * pages.Size},
		} {
			t.Run(place+"/"+name, func(t *testing.T) {
				f, nodes := newFixture(t, hazard.New()), c.bytes/len(record{})
				before, arenas := countMappings(t), make([]*reclaim.Arena[record], c.arenas)
				f.with(func(h *reclaim.Handle) {
					all := make([]reclaim.MarkedPtr[record], nodes)
					for i := range arenas {
						arenas[i] = reclaim.NewArena[record](f.Domain, append(opts, reclaim.WithSpareBytes(0))...)
						for j := range all {
							all[j] = arenas[i].New(h)
						}
						for j, p := range all {
							if j%(nodes/4) != 0 {
								arenas[i].Free(h, p)
							}
						}
					}
				})
				f.drain()
				require.Less(t, f.Stats().ReservedBytes, int64(c.arenas*c.bytes), "no page has gone back")
				thinned := countMappings(t) - before
				for i := 0; i < len(arenas); i += 2 {
					arenas[i].Close()
				}
				f.drain()
				halved := countMappings(t) - before
				t.Logf("%d arenas: %d more mappings, and %d with every second one closed", len(arenas), thinned, halved)
				assert.Less(t, max(thinned, halved), 40)
			})
		}
	}
}
