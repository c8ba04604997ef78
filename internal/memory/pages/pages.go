// Package pages takes memory from the operating system, and gives it back. No refusal
// by the system to take memory back is an error.
package pages

import (
	"os"
	"unsafe"

	"github.com/reclaim/reclaim/internal/atomicx"
)

// CanMap reports whether Map works. Under the race detector it is not used, since that
// sees neither races nor synchronization outside the Go heap.
const CanMap = systemMaps && !atomicx.Race

// Huge is the size of a huge page. Map prefers those for a multiple of it.
const Huge = 2 << 20

// Size is the size of a page.
var Size = os.Getpagesize()

// An Account counts so many more bytes, and reports whether it had room. It never refuses a
// negative number.
type Account func(bytes int64) bool

// RoundUp returns the size of the pages that hold so many bytes.
func RoundUp(bytes int) int { return (bytes + Size - 1) &^ (Size - 1) }

// Map returns zeroed memory outside the Go heap: size bytes, rounded up to whole pages.
func Map(size int) ([]byte, error) { return mapMemory(RoundUp(size)) }

// Unmap gives back all that one call of Map returned.
func Unmap(memory []byte) { unmapMemory(memory) }

// Discard gives back the whole pages inside memory, on or off the heap, if [CanDiscard].
// They stay usable and read as zeros, so any pointer in them must be nil already.
func Discard(memory []byte) {
	if whole := Within(memory); len(whole) > 0 {
		discard(whole)
	}
}

// AvoidHuge keeps the system from gathering memory into huge pages, which would bring
// its discarded pages back.
func AvoidHuge(memory []byte) {
	if whole := Within(memory); len(whole) > 0 {
		avoidHuge(whole)
	}
}

// Within returns the whole pages inside memory.
func Within(memory []byte) []byte {
	skip := min(len(memory), int(-uintptr(unsafe.Pointer(unsafe.SliceData(memory)))&uintptr(Size-1)))
	return memory[skip:][:(len(memory)-skip)&^(Size-1)]
}
