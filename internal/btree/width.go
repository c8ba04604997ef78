//go:build !reclaimsim

package btree

// width is the most links that a node has.
const width = 32
