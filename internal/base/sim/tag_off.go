//go:build !reclaimsim

package sim

// Enabled reports whether the library is built for the explorer.
const Enabled = false
