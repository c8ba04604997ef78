package pages

import (
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/reclaim/reclaim/internal/atomicx"
)

// A Quarry is [Map] for blocks that are too small for a huge page each. It cuts them from
// larger mappings, so that they share huge pages and spare the TLB. The huge page that is
// being cut is resident as a whole, so an open quarry costs its account [Huge] bytes besides
// the blocks. The zero Quarry is ready.
type Quarry struct {
	mu   atomicx.Mutex
	rest []byte // of the latest mapping; nil unless the quarry is open
}

const quarryBytes = 32 * Huge

// Map is like the function, for less than [Huge] bytes. [Unmap] takes the result. It returns
// nil if it cannot pay, or the system refuses.
func (q *Quarry) Map(size int, account Account) []byte {
	size = RoundUp(size)
	if memory := reuse(size); memory != nil {
		return memory
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.rest) < size {
		if q.close(account); !q.open(account) {
			return nil
		}
	}
	memory := q.rest[:size:size]
	q.rest = q.rest[size:]
	return memory
}

// Release gives back what is in no block. The quarry stays usable.
func (q *Quarry) Release(account Account) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.close(account)
}

func (q *Quarry) open(account Account) bool {
	if !account(Huge) {
		return false
	}
	start, err := unix.MmapPtr(-1, 0, nil, quarryBytes+Huge, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		account(-Huge)
		return false
	}
	// Whole huge pages only, or one of a neighbour's could reach into the rest.
	all, skip := unsafe.Slice((*byte)(start), quarryBytes+Huge), -uintptr(start)%Huge
	q.rest = all[skip:][:quarryBytes]
	drop(all[:skip])
	drop(all[skip+quarryBytes:])
	_ = unix.Madvise(q.rest, unix.MADV_HUGEPAGE)
	return true
}

func (q *Quarry) close(account Account) {
	if q.rest != nil {
		drop(q.rest)
		account(-Huge)
		q.rest = nil
	}
}

// drop gives back a part of a mapping.
func drop(part []byte) {
	if len(part) > 0 && unix.MunmapPtr(unsafe.Pointer(&part[0]), uintptr(len(part))) != nil {
		avoidHuge(part)
		discard(part)
	}
}
