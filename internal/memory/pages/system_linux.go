package pages

import (
	"os"
	"strconv"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

// CanDiscard reports whether Discard does anything.
const CanDiscard = true

const systemMaps = true

func hugePageSize() int {
	text, _ := os.ReadFile("/sys/kernel/mm/transparent_hugepage/hpage_pmd_size")
	return parseHugePageSize(string(text), Size)
}

// parseHugePageSize falls back on what one page of 8-byte page table entries covers.
func parseHugePageSize(text string, page int) int {
	if n, err := strconv.Atoi(strings.TrimSpace(text)); err == nil && n > page && n&(n-1) == 0 {
		return n
	}
	return page / 8 * page
}

func (kernel) mapChunk(size, align int) ([]byte, error) {
	slack := align - Size
	start, err := unix.MmapPtr(-1, 0, nil, uintptr(size+slack), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return nil, err
	}
	all := unsafe.Slice((*byte)(start), size+slack) // just what was mapped
	skip := int(-addressOf(all) & uintptr(align-1))
	// Slack that the kernel will not unmap is never touched, and costs address space alone.
	for _, end := range [][]byte{all[:skip], all[skip+size:]} {
		if len(end) > 0 {
			kernel{}.unmapChunk(end)
		}
	}
	memory := all[skip:][:size:size]
	kernel{}.forbidHuge(memory) // a kernel with no huge pages refuses
	return memory, nil
}

func (kernel) unmapChunk(memory []byte) bool {
	return unix.MunmapPtr(unsafe.Pointer(&memory[0]), uintptr(len(memory))) == nil
}

func (kernel) discard(memory []byte) bool { return unix.Madvise(memory, unix.MADV_DONTNEED) == nil }

func (kernel) allowHuge(memory []byte) bool { return unix.Madvise(memory, unix.MADV_HUGEPAGE) == nil }

func (kernel) forbidHuge(memory []byte) bool {
	return unix.Madvise(memory, unix.MADV_NOHUGEPAGE) == nil
}

// Discarding part of a huge page only unmaps that part: the kernel frees it when it is short
// of memory. MADV_COLD for a part splits the huge page at once, from Linux 5.4 on.
func (kernel) split(page []byte) { _ = unix.Madvise(page, unix.MADV_COLD) }
