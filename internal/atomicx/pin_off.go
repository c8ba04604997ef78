//go:build (purego || race) && !reclaimsim

package atomicx

// Processors returns 0, as Pin does not work in this build.
func Processors() int { return 0 }

// Pin does nothing in this build.
func Pin() int { return 0 }

// Unpin does nothing in this build.
func Unpin() {}
