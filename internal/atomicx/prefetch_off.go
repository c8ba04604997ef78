//go:build (!amd64 && !arm64) || purego || reclaimsim

package atomicx

// CanPrefetch says that Prefetch has an effect.
const CanPrefetch = false

// Prefetch does nothing in this build.
func Prefetch(uintptr) {}

// PrefetchToWrite does nothing in this build.
func PrefetchToWrite(_, _ uintptr) {}
