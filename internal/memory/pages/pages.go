// Package pages takes memory from the operating system, and gives it back. All of it comes
// from one pool of chunks. No refusal by the system to take memory back is an error.
package pages

import (
	"os"
	"unsafe"

	"github.com/reclaim/reclaim/internal/atomicx"
)

// CanMap reports whether Map works. Under the race detector it is not used, since that
// sees neither races nor synchronization outside the Go heap.
const CanMap = systemMaps && !atomicx.Race

// Size is the size of a page, and Huge that of a huge page.
var (
	Size = os.Getpagesize()
	Huge = hugePageSize()
)

// RoundUp returns the size of the pages that hold so many bytes.
func RoundUp(bytes int) int { return roundUp(bytes, Size) }

func roundUp(n, powerOfTwo int) int { return (n + powerOfTwo - 1) &^ (powerOfTwo - 1) }

// Map returns zeroed memory outside the Go heap: size bytes, at least 1, rounded up to whole
// pages. It asks for as many huge pages as fit in them.
func Map(size int) ([]byte, error) { return process.take(&process.nobody, size, apart) }

// Unmap gives back all that one call of Map returned.
func Unmap(memory []byte) { process.put(&process.nobody, memory) }

// Discard gives back the whole pages inside memory, on or off the heap, and reports whether
// the system took them all. It does not unless [CanDiscard], nor if they are locked. Either way
// they stay usable and may read as zeros, so any pointer in them must be nil already.
func Discard(memory []byte) bool {
	whole := Within(memory)
	return len(whole) == 0 || process.discard(whole)
}

// Within returns the whole pages inside memory.
func Within(memory []byte) []byte {
	skip := min(len(memory), int(-addressOf(memory)&uintptr(Size-1)))
	return memory[skip:][:(len(memory)-skip)&^(Size-1)]
}

// addressOf is for comparing and aligning. The result is never made a pointer again.
func addressOf(memory []byte) uintptr { return uintptr(unsafe.Pointer(unsafe.SliceData(memory))) }
