package btree

import (
	"cmp"
	"reflect"
	"slices"
)

// A Search returns how many of the first n keys of a node are below key, and whether the next
// of them equals it.
type Search[K any] func(keys *[width]K, n int, key K) (below int, found bool)

// Natural returns the search in the order of [cmp.Compare].
func Natural[K cmp.Ordered]() Search[K] {
	if reflect.TypeFor[K]().Kind() == reflect.String {
		return func(keys *[width]K, n int, key K) (int, bool) { return slices.BinarySearch(keys[:n], key) }
	}
	// Numbers are counted by eights, by twos and by ones, which covers 32 of them. There is
	// no branch to mispredict, and the cache misses of a node overlap, where a binary search
	// would take them in turn.
	return func(keys *[width]K, n int, key K) (below int, found bool) {
		less := func(i int) int { return oneIf(cmp.Less(keys[i&(width-1)], key)) & oneIf(i < n) }
		below = 8 * (less(7) + less(15) + less(23))
		below += 2 * (less(below+1) + less(below+3) + less(below+5))
		below += less(below) + less(below+1)
		return below, oneIf(below < n)&^oneIf(cmp.Less(key, keys[below&(width-1)])) != 0
	}
}

// By returns the search in the order of compare.
func By[K any](compare func(a, b K) int) Search[K] {
	return func(keys *[width]K, n int, key K) (int, bool) { return slices.BinarySearchFunc(keys[:n], key, compare) }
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
	below, found := t.search(&n.keys, n.size()-1, to.Key)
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
	i, found = t.search(&leaf.keys, leaf.size(), to.Key)
	return i, found && to.Side == At
}
