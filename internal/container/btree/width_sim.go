//go:build reclaimsim

package btree

// width is so small here that eleven keys make three levels.
const width = 4
