//go:build reclaimcheck || reclaimsim

package ledger

// Enabled reports whether this is the checked build. HeaderWords is what it needs
// before each node, for the trap.
const Enabled, HeaderWords = true, 1
