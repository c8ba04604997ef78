package pages

import (
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A Quarry is [Map] for blocks that are too small for a huge page each. It cuts them from
// larger mappings, so that they share huge pages and spare the TLB. The price is that up to
// one huge page is resident and in no block. The zero Quarry is ready.
type Quarry struct {
	mu   sync.Mutex
	rest []byte // of the latest mapping
}

const quarryBytes = 8 * Huge

// Map is like the function, for less than [Huge] bytes. [Unmap] takes the result.
func (q *Quarry) Map(size int) ([]byte, error) {
	size = RoundUp(size)
	if memory := reuse(size); memory != nil {
		return memory, nil
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.rest) < size {
		q.dropRest()
		start, err := unix.MmapPtr(-1, 0, nil, quarryBytes, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
		if err != nil {
			return nil, err
		}
		q.rest = unsafe.Slice((*byte)(start), quarryBytes)
		_ = unix.Madvise(q.rest, unix.MADV_HUGEPAGE)
	}
	memory := q.rest[:size:size]
	q.rest = q.rest[size:]
	return memory, nil
}

// Release gives back what is in no block. The quarry stays usable.
func (q *Quarry) Release() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.dropRest()
}

func (q *Quarry) dropRest() {
	if len(q.rest) > 0 && unix.MunmapPtr(unsafe.Pointer(&q.rest[0]), uintptr(len(q.rest))) != nil {
		avoidHuge(q.rest)
		discard(q.rest)
	}
	q.rest = nil
}
