//go:build !reclaimsim

package btree

// width is the most links that a node has: a power of two, and no more than Natural covers.
const width = 32
