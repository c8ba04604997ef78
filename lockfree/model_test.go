package lockfree_test

import (
	"maps"
	"slices"

	"github.com/anishathalye/porcupine"

	"github.com/reclaim/reclaim/lockfree"
)

type verb int

const (
	load verb = iota
	borrow
	store
	loadOrStore
	loadAndDelete
	deleteKey
	swap
	loadOrCompute
	compute          // see step
	compareAndSwap   // of the value small
	compareAndDelete // likewise
	loadMany         // with other keys before it, after a Prefetch
	verbs
	clearAll // for tests that know it; it is a deleteKey of every key
)

const small, computed = 1, 3 // the second is what a loadOrCompute makes

func makeComputed() (int, bool) { return computed, false }

// step is the function of a compute, which does each of the three things in turn.
func step(old int, _ bool) (int, lockfree.ComputeOp) {
	switch {
	case old == 0:
		return small, lockfree.UpdateOp
	case old%4 == 0:
		return -1, lockfree.CancelOp
	case old%4 == 2:
		return -1, lockfree.DeleteOp
	default:
		return old%1000 + 1, lockfree.UpdateOp
	}
}

// A call is one operation on a container. Its value is positive. A Queue and a
// Stack know only store and loadAndDelete.
type call struct {
	verb       verb
	key, value int
}

type result struct {
	value int
	ok    bool
}

// A sequence is the state of a Queue or a Stack, with the next to leave first.
func sequenceModel(add func(sequence []int, v int) []int) porcupine.Model {
	return model([]int(nil), slices.Equal, func(sequence []int, c call) ([]int, result) {
		switch {
		case c.verb == store:
			return add(sequence, c.value), result{}
		case len(sequence) == 0:
			return sequence, result{}
		default:
			return sequence[1:], result{sequence[0], true}
		}
	})
}

var (
	queueModel = sequenceModel(func(s []int, v int) []int { return slices.Concat(s, []int{v}) })
	stackModel = sequenceModel(func(s []int, v int) []int { return slices.Concat([]int{v}, s) })
)

// keyedModel checks each key by itself. The state is the key's value, or 0.
func keyedModel() porcupine.Model {
	m := model(0, func(a, b int) bool { return a == b }, applyToEntry)
	m.Partition = func(history []porcupine.Operation) [][]porcupine.Operation {
		byKey := map[int][]porcupine.Operation{}
		for _, op := range history {
			if c := op.Input.(call); c.verb != clearAll {
				byKey[c.key] = append(byKey[c.key], op)
			}
		}
		for _, op := range history {
			if op.Input.(call).verb == clearAll {
				for key := range byKey {
					byKey[key] = append(byKey[key], op)
				}
			}
		}
		return slices.Collect(maps.Values(byKey))
	}
	return m
}

func applyToEntry(value int, c call) (int, result) {
	found := result{value, value != 0}
	switch {
	case c.verb == store:
		return c.value, result{}
	case c.verb == swap:
		return c.value, found
	case c.verb == compute:
		if next, op := step(value, found.ok); op == lockfree.UpdateOp {
			value = next
		} else if op == lockfree.DeleteOp {
			value = 0
		}
		return value, result{value, value != 0}
	case c.verb == compareAndSwap && value == small:
		return c.value, result{ok: true}
	case c.verb == compareAndDelete && value == small:
		return 0, result{ok: true}
	case c.verb == compareAndSwap, c.verb == compareAndDelete:
		return value, result{}
	case c.verb == loadOrCompute && !found.ok:
		return computed, result{computed, false}
	case c.verb == loadOrStore && !found.ok:
		return c.value, result{c.value, false}
	case c.verb == loadAndDelete:
		return 0, found
	case c.verb == deleteKey, c.verb == clearAll:
		return 0, result{}
	default:
		return value, found
	}
}

func model[S any](initial S, equal func(a, b S) bool, apply func(S, call) (S, result)) porcupine.Model {
	return porcupine.Model{
		Init:  func() any { return initial },
		Equal: func(a, b any) bool { return equal(a.(S), b.(S)) },
		Step: func(state, input, output any) (bool, any) {
			next, want := apply(state.(S), input.(call))
			return want == output.(result), next
		},
	}
}

func applyToSequence(b bag[int], c call) (r result) {
	if c.verb == store {
		b.add(c.value)
	} else {
		r.value, r.ok = b.take(0)
	}
	return r
}

// applyToSet treats a Set as a map whose values are all 1.
func applyToSet(s setMethods[int], c call) (r result) {
	switch c.verb {
	case loadOrStore:
		return result{1, !s.Add(c.key)}
	case loadAndDelete:
		r.ok = s.Remove(c.key)
	default:
		r.ok = s.Contains(c.key)
	}
	if r.ok {
		r.value = 1
	}
	return r
}

var setVerbs = []verb{load, loadOrStore, loadAndDelete}

func applyToMap[K comparable](m mapMethods[K, int], key K, c call) (r result) {
	switch c.verb {
	case load:
		r.value, r.ok = m.Load(key)
	case borrow:
		if loan, ok := m.Borrow(key); ok {
			defer loan.Release()
			return result{*loan.Value(), true}
		}
	case store:
		m.Store(key, c.value)
	case loadOrStore:
		r.value, r.ok = m.LoadOrStore(key, c.value)
	case loadAndDelete:
		r.value, r.ok = m.LoadAndDelete(key)
	case swap:
		r.value, r.ok = m.Swap(key, c.value)
	case loadOrCompute:
		r.value, r.ok = m.LoadOrCompute(key, makeComputed)
	case compute:
		r.value, r.ok = m.Compute(key, step)
	case compareAndSwap:
		r.ok = m.CompareAndSwap(key, small, c.value)
	case compareAndDelete:
		r.ok = m.CompareAndDelete(key, small)
	case loadMany:
		return loadAmongOthers(m, key)
	case clearAll:
		m.Clear()
	default:
		m.Delete(key)
	}
	return r
}

// A batch has the arguments of a LoadMany.
type batch[K any] struct {
	keys   [3]K
	values [3]int
	found  [3]bool
}

func loadAmongOthers[K comparable](m mapMethods[K, int], key K) result {
	b := batch[K]{values: [3]int{-1, -1, -1}}
	b.keys[2] = key
	switch m := m.(type) { // so that nothing escapes
	case *lockfree.Map[K, int]:
		m.Prefetch(b.keys[:])
		m.LoadMany(b.keys[:], b.values[:], b.found[:])
	case lockfree.MapView[K, int]:
		m.Prefetch(b.keys[:])
		m.LoadMany(b.keys[:], b.values[:], b.found[:])
	}
	return result{b.values[2], b.found[2]}
}
