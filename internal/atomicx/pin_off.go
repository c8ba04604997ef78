//go:build purego || race || reclaimsim

package atomicx

// CanPin reports whether Pin works in this build.
const CanPin = false

// Pin does nothing in this build.
func Pin() int { return 0 }

// Unpin does nothing in this build.
func Unpin() {}
