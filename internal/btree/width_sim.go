//go:build reclaimsim

package btree

// width is so small here that nine keys make three levels.
const width = 4
