package pages

import (
	"sync"

	"golang.org/x/sys/unix"
)

// CanDiscard reports whether Discard does anything.
const CanDiscard = true

const systemMaps = true

// The kernel merges neighbouring mappings, and limits how many a process has. To unmap
// small ones among others can use that limit up, and then the Go runtime's own next
// mapping ends the process. So they are emptied and kept for reuse instead, like any
// that the kernel refuses to unmap. They cost address space alone.
const keepBelow = 1 << 20

var kept struct {
	sync.Mutex
	bySize map[int][][]byte
}

func mapMemory(size int) ([]byte, error) {
	if memory := reuse(size); memory != nil {
		return memory, nil
	}
	memory, err := unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return nil, err
	}
	// Huge pages spare the TLB. But one that reached into a neighbour could bring
	// that mapping's discarded pages back. If the advice is declined, so be it.
	advice := unix.MADV_NOHUGEPAGE
	if size >= Huge {
		advice = unix.MADV_HUGEPAGE
	}
	_ = unix.Madvise(memory, advice)
	return memory, nil
}

func reuse(size int) (memory []byte) {
	kept.Lock()
	defer kept.Unlock()
	if list := kept.bySize[size]; len(list) > 0 {
		memory, kept.bySize[size] = list[len(list)-1], list[:len(list)-1]
	}
	return memory
}

// munmap is a variable so that a test can refuse it.
var munmap = unix.Munmap

func unmapMemory(memory []byte) {
	if len(memory) >= keepBelow && munmap(memory) == nil {
		return
	}
	avoidHuge(memory) // it may be a Quarry's, and share a huge page with blocks in use
	if unix.Madvise(memory, unix.MADV_DONTNEED) != nil {
		clear(memory) // as for locked pages
	}
	kept.Lock()
	defer kept.Unlock()
	if kept.bySize == nil {
		kept.bySize = map[int][][]byte{}
	}
	kept.bySize[len(memory)] = append(kept.bySize[len(memory)], memory)
}

func discard(memory []byte) { _ = unix.Madvise(memory, unix.MADV_DONTNEED) }

func avoidHuge(memory []byte) { _ = unix.Madvise(memory, unix.MADV_NOHUGEPAGE) }
