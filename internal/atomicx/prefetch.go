//go:build (amd64 || arm64) && !purego && !reclaimsim

package atomicx

// CanPrefetch says that Prefetch has an effect.
const CanPrefetch = true

// Prefetch starts to load the cache line of an address. It never faults, so the address needs no
// protection, and unlike a load it holds up no later instruction.
func Prefetch(address uintptr)

// PrefetchToWrite is Prefetch for the lines of so many bytes, at least one, that are about to be written.
func PrefetchToWrite(address, bytes uintptr)
