package bytecache

import "math/bits"

// A ghost remembers the keys that a shard has lately evicted from its small queue, by 16
// bits of their hashes. A key has one place, and is forgotten when another takes that. So
// on average it lasts for as many evictions as there are places. The length is 0 or a
// power of two.
type ghost []uint16

const minGhost = 16

func (g ghost) locate(hash uint64) (place *uint16, fingerprint uint16) {
	return &g[hash>>32&uint64(len(g)-1)], max(1, uint16(hash))
}

func (g ghost) add(hash uint64) {
	if len(g) > 0 {
		place, fingerprint := g.locate(hash)
		*place = fingerprint
	}
}

// take reports whether the key is remembered, and forgets it.
func (g ghost) take(hash uint64) bool {
	if len(g) == 0 {
		return false
	}
	place, fingerprint := g.locate(hash)
	if *place != fingerprint {
		return false
	}
	*place = 0
	return true
}

// lengthFor returns the length that suits a shard of so many entries. It is g's own over a
// wide range, since a new ghost starts empty.
func (g ghost) lengthFor(entries int64) int {
	if n := int64(len(g)); n > 0 && entries <= 2*n && entries >= n/4 {
		return len(g)
	}
	return max(minGhost, 1<<bits.Len64(uint64(entries))/2)
}
