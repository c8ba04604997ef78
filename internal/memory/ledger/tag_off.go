//go:build !reclaimcheck && !reclaimsim

package ledger

const (
	// Enabled reports whether this is the checked build.
	Enabled = false
	// HeaderWords is what the build needs before each node, for the trap.
	HeaderWords = 0
)
