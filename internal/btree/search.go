package btree

import (
	"cmp"
	"reflect"
	"slices"
)

// A Search returns how many of some sorted keys are below key, and whether the next equals it.
type Search[K any] func(keys []K, key K) (below int, found bool)

// Natural returns the search in the order of [cmp.Compare].
func Natural[K cmp.Ordered]() Search[K] {
	if reflect.TypeFor[K]().Kind() == reflect.String {
		return slices.BinarySearch[[]K]
	}
	// Numbers are counted, first by groups and then within one. No branch depends on a key,
	// and the cache misses of a node overlap, where a binary search would take them in turn.
	return func(keys []K, key K) (below int, found bool) {
		const group = 4
		for i := group - 1; i < len(keys); i += group {
			below += group * oneIf(cmp.Less(keys[i], key))
		}
		for _, k := range keys[below:min(below+group-1, len(keys))] {
			below += oneIf(cmp.Less(k, key))
		}
		return below, below < len(keys) && !cmp.Less(key, keys[below])
	}
}

// By returns the search in the order of compare.
func By[K any](compare func(a, b K) int) Search[K] {
	return func(keys []K, key K) (int, bool) { return slices.BinarySearchFunc(keys, key, compare) }
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// A Target is a position in the order of keys.
type Target[K any] struct {
	Side Side
	Key  K // for At and Below
}

// Side says how to read a Target.
type Side uint8

// The sides.
const (
	At    Side = iota // the key itself
	Below             // just below the key
	First             // the least key in the tree
	Last              // the greatest
)

// branch returns the index of the link that covers a target, in an inner node.
func (t *Tree[K, E]) branch(n *node[K], to *Target[K]) int {
	switch to.Side {
	case First:
		return 0
	case Last:
		return n.size() - 1
	}
	below, found := t.search(n.keys[1:n.count], to.Key)
	return below + oneIf(found)&oneIf(to.Side == At)
}

// locate returns the index of a target's entry in a leaf, or where that would go.
func (t *Tree[K, E]) locate(leaf *node[K], to *Target[K]) (i int, found bool) {
	switch to.Side {
	case First:
		return 0, leaf.count > 0
	case Last:
		return max(0, leaf.size()-1), leaf.count > 0
	}
	i, found = t.search(leaf.keys[:leaf.count], to.Key)
	return i, found && to.Side == At
}
