//go:build !reclaimcheck && !reclaimsim

package testenv

// Checked reports whether this is the checked build.
const Checked = false
